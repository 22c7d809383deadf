// SPDX-License-Identifier: GPL-2.0
// The commands that compare, combine, repeat, give up or erase blocks, on real files.
#include <cerrno>

#include "handlers/vdisk/sbc/sense.hpp"
#include "tests/unit/vdisk/fixture.hpp"

namespace scst::test {
namespace {

constexpr uint32_t kBlocks = 16384;
constexpr uint8_t kCompareAll = 0x02, kCompareOne = 0x06, kUnmap = 0x08, kNoDataOut = 0x01;

// The offset, or -1 for any other answer.
int64_t miscompare_at(const Reply& reply) {
  if (reply.sense_code() != sbc::kMiscompare || (reply.sense[0] & 0x80) == 0) return -1;
  return reply.sense[3] << 24 | reply.sense[4] << 16 | reply.sense[5] << 8 | reply.sense[6];
}

Bytes status_descriptor(uint64_t lba, uint32_t count, bool mapped) {
  return big_endian(lba, 8) + big_endian(count, 4) + big_endian(mapped ? 0 : 1 << 24, 4);
}

class Blocks : public VdiskTest {
 protected:
  Blocks() { serve("fileio", "thin", "thin_provisioned=1;filename=" + path_); }

  void put(uint64_t lba, const Bytes& data) {
    ASSERT_TRUE(write(block_cdb(0x8a, lba, data.size() / 512), data).good());
  }
  Bytes status_from(uint64_t lba, uint32_t length = 512) {
    return slice(read(hex("9e 12") + big_endian(lba, 8) + big_endian(length, 4) + Bytes(2), length).data, 8, length);
  }

  const std::string path_ = make_file("store", kBlocks * 512);
};

TEST_F(Blocks, CompareAndWrite) {
  const Bytes old = pattern(255 * 512, 1), fresh = pattern(255 * 512, 2);
  put(3, old);
  Bytes wrong = old;
  wrong[70001] ^= 1;
  wrong[90000] ^= 1;
  EXPECT_EQ(miscompare_at(write(block_cdb(0x89, 3, 255), wrong + fresh)), 70001);
  EXPECT_EQ(blocks_at(3, 255), old);
  EXPECT_TRUE(write(block_cdb(0x89, 3, 255), old + fresh).good());
  EXPECT_EQ(blocks_at(3, 255), fresh);

  EXPECT_TRUE(run(block_cdb(0x89, 3, 0)).good());
  for (const auto& [count, bytes] : {std::pair{0, 1024}, {1, 0}, {1, 512}, {1, 2048}, {2, 1024}}) {
    EXPECT_EQ(invalid_field(write(block_cdb(0x89, 3, count), Bytes(bytes))), "13") << count << " " << bytes;
  }
  EXPECT_EQ(write(block_cdb(0x89, kBlocks, 1), Bytes(1024)).sense_code(), SCST_SENSE_LBA_OUT_OF_RANGE);
}

TEST_F(Blocks, VerifyNamesTheFirstDifferenceInAnyPiece) {
  Bytes data = pattern(5000 * 512, 3);
  ASSERT_TRUE(write(block_cdb(0x8e, 100, 5000, kCompareAll), data).good());
  EXPECT_TRUE(write(block_cdb(0x8f, 100, 5000, kCompareAll), data).good());
  data[2500000] ^= 1;
  EXPECT_EQ(miscompare_at(write(block_cdb(0x8f, 100, 5000, kCompareAll), data)), 2500000);
  EXPECT_TRUE(run(block_cdb(0x8f, 0, kBlocks)).good());

  EXPECT_TRUE(write(block_cdb(0x2f, 0, 100, kCompareOne), Bytes(512)).good());
  EXPECT_GE(miscompare_at(write(block_cdb(0x2f, 0, 101, kCompareOne), Bytes(512))), 0);
  EXPECT_EQ(invalid_field(run(block_cdb(0x2f, 0, 1, 0x04))), "1.2");
  EXPECT_EQ(invalid_field(write(block_cdb(0x2f, 0, 2, kCompareAll), Bytes(512))), "1.2");
}

TEST_F(Blocks, OrwriteAndXdwriteread) {
  constexpr uint32_t kCount = 600, kLength = kCount * 512;
  put(1, Bytes(kLength, 0x35));
  EXPECT_TRUE(write(block_cdb(0x8b, 1, kCount), Bytes(kLength, 0x0c)).good());
  EXPECT_EQ(blocks_at(0, kCount + 2), Bytes(512) + Bytes(kLength, 0x3d) + Bytes(512));

  const auto exchange = [&](uint8_t options) {
    Request request = write_request(block_cdb(0x53, 1, kCount, options), Bytes(kLength, 0xf1));
    request.direction = SCST_DATA_BIDI;
    request.expected_bidi_length = kLength;
    return run(request).data;
  };
  constexpr uint8_t kDisableWrite = 0x04;
  EXPECT_EQ(exchange(kDisableWrite), Bytes(kLength, 0xcc));
  EXPECT_EQ(exchange(0), Bytes(kLength, 0xcc));
  EXPECT_EQ(blocks_at(1, kCount), Bytes(kLength, 0xf1));
}

TEST_F(Blocks, UnmappedBlocksAreHolesAndReadAsZeros) {
  EXPECT_EQ(status_from(0), status_descriptor(0, kBlocks, false));
  put(0, Bytes(64 * 512, 1));
  EXPECT_TRUE(run(unmap_request({{5, 20}, {0, 0}, {kBlocks, 0}, {56, 8}})).good());
  EXPECT_EQ(blocks_at(0, 64), Bytes(5 * 512, 1) + Bytes(20 * 512) + Bytes(31 * 512, 1) + Bytes(8 * 512));
  EXPECT_EQ(status_from(1), status_descriptor(1, 7, true) + status_descriptor(8, 16, false) +
                                status_descriptor(24, 32, true) + status_descriptor(56, kBlocks - 56, false));
  EXPECT_EQ(status_from(9, 24), status_descriptor(9, 15, false));
  EXPECT_EQ(read(hex("9e 12") + big_endian(kBlocks, 8) + hex("00000018 0000"), 24).sense_code(),
            SCST_SENSE_LBA_OUT_OF_RANGE);
}

TEST_F(Blocks, AFaultyListUnmapsNothing) {
  put(0, Bytes(4096, 1));
  EXPECT_EQ(run(unmap_request({{0, 8}, {kBlocks - 1, 2}})).sense_code(), SCST_SENSE_LBA_OUT_OF_RANGE);
  EXPECT_EQ(run(unmap_request({{0, 8}, {UINT64_MAX, 2}})).sense_code(), SCST_SENSE_LBA_OUT_OF_RANGE);
  EXPECT_EQ(invalid_parameter(run(unmap_request({257, {0, 8}}))), "2");
  EXPECT_EQ(invalid_parameter(run(unmap_request({65, {0, kBlocks}}))), std::to_string(8 + 64 * 16 + 8));
  EXPECT_EQ(write(block_cdb(0x42, 0, 7), Bytes(7)).sense_code(), SCST_SENSE_PARAMETER_LIST_LENGTH);
  Request cut = unmap_request({{0, 8}});
  cut.cdb = block_cdb(0x42, 0, 23);
  EXPECT_TRUE(run(cut).good());
  EXPECT_EQ(blocks_at(0, 8), Bytes(4096, 1));
}

TEST_F(Blocks, WriteSameUnmapsOnlyZeros) {
  const Bytes block = pattern(512, 4);
  EXPECT_TRUE(write(block_cdb(0x41, 8, 0, kUnmap), block).good());
  EXPECT_EQ(blocks_at(7, 2) + blocks_at(4095, 2) + blocks_at(kBlocks - 1, 1),
            Bytes(512) + block + block + block + block);
  EXPECT_TRUE(write(block_cdb(0x93, 8, 8), Bytes(512)).good());
  EXPECT_TRUE(write(block_cdb(0x93, 16, 8, kUnmap), Bytes(512)).good());
  EXPECT_TRUE(run(block_cdb(0x93, 24, 8, kUnmap | kNoDataOut)).good());
  EXPECT_EQ(blocks_at(8, 25), Bytes(24 * 512) + block);
  EXPECT_EQ(status_from(8, 40), status_descriptor(8, 8, true) + status_descriptor(16, 16, false));

  EXPECT_EQ(invalid_field(write(block_cdb(0x41, 0, 1, 0x18), block)), "1.4");
  EXPECT_EQ(invalid_field(write(block_cdb(0x41, 0, 2), block + block)), "7");
  EXPECT_EQ(invalid_field(run(block_cdb(0x93, 0, 1))), "10");
}

TEST_F(Blocks, ThePagesAgreeWithTheStore) {
  const auto capacity_flags = [&] { return read(hex("9e 10 0000000000000000 00000020 00 00"), 32).data.at(14); };
  EXPECT_EQ(vpd(0xb2), hex("00 b2 0004 00 e4 02 00"));
  EXPECT_EQ(slice(vpd(0xb0), 20, 24), hex("00100000 00000100 00000008 80000000 0000000000200000"));
  EXPECT_EQ(capacity_flags(), 0xc0);
  ASSERT_EQ(set("gen_tp_soft_threshold_reached_UA", "1"), 0);
  EXPECT_EQ(attentions(), std::vector{sbc::kSoftThresholdReached});

  serve("blockio", "device", "filename=" + path_);
  EXPECT_EQ(show("thin_provisioned"), "1\n");
  EXPECT_EQ(vpd(0xb2), hex("00 b2 0004 00 e0 02 00"));
  EXPECT_EQ(capacity_flags(), 0x80);
  EXPECT_EQ(status_from(0), status_descriptor(0, kBlocks, true));

  serve("fileio", "thick", "filename=" + path_);
  EXPECT_EQ(vpd(0xb2), hex("00 b2 0004 00000000"));
  EXPECT_EQ(capacity_flags(), 0);
  EXPECT_EQ(status_from(0), status_descriptor(0, kBlocks, true));
  EXPECT_EQ(run(unmap_request({{0, 8}})).sense_code(), SCST_SENSE_INVALID_OPCODE);
  EXPECT_EQ(invalid_field(write(block_cdb(0x93, 0, 8, kUnmap), Bytes(512))), "1.3");
  EXPECT_EQ(set("gen_tp_soft_threshold_reached_UA", "1"), -EINVAL);
}

TEST_F(Blocks, Sanitize) {
  const auto overwrite = [&](const std::string& list) {
    return write(hex("48 01 0000000000") + big_endian(hex(list).size(), 2) + Bytes(1), hex(list));
  };
  EXPECT_EQ(overwrite("01 00 0001 aa").sense_code(), SCST_SENSE_INVALID_OPCODE);
  ASSERT_EQ(set("sanitize", "1"), 0);
  attentions();
  EXPECT_TRUE(overwrite("82 00 0003 fe fd fc").good());
  EXPECT_EQ(slice(blocks_at(kBlocks - 2, 2), 508, 8), hex("02 03 01 02 01 02 03 01"));
  EXPECT_EQ(invalid_parameter(overwrite("00 00 0001 aa")), "0.4");
  EXPECT_EQ(invalid_parameter(overwrite("01 00 0002 aa")), "2");
  EXPECT_EQ(invalid_field(overwrite("01 00 0000")), "7");
  EXPECT_EQ(invalid_field(run(hex("48 03 0000000000 0000 00"))), "1.4");
  EXPECT_EQ(invalid_field(run(hex("48 02 0000010000 0000 00"))), "4");
  EXPECT_TRUE(run(hex("48 02 0000000000 0000 00")).good());
  EXPECT_EQ(status_from(0), status_descriptor(0, kBlocks, false));
}

TEST_F(Blocks, FormatUnit) {
  put(kBlocks - 1, Bytes(512, 1));
  EXPECT_EQ(invalid_field(run(hex("04 80 000000 00"))), "1.7");
  EXPECT_EQ(invalid_parameter(write(hex("04 10 000000 00"), hex("00 00 0004 00000000"))), "2");
  EXPECT_EQ(write(hex("04 30 000000 00"), Bytes(4)).sense_code(), SCST_SENSE_PARAMETER_LIST_LENGTH);
  EXPECT_EQ(blocks_at(kBlocks - 1, 1), Bytes(512, 1));
  EXPECT_TRUE(write(hex("04 10 000000 00"), hex("00 02 0000")).good());
  EXPECT_TRUE(eventually([this] { return run(Bytes(6)).good(); }));
  EXPECT_EQ(blocks_at(kBlocks - 1, 1), Bytes(512));
}

}  // namespace
}  // namespace scst::test
