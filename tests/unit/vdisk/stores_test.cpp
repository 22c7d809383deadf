// SPDX-License-Identifier: GPL-2.0
// Data through the three handlers.
#include <filesystem>
#include <thread>

#include "core/os/posix/host.hpp"
#include "tests/unit/vdisk/fixture.hpp"

namespace scst::test {
namespace {

constexpr unsigned kBlocks = 600;

struct Layout {
  const char* handler;
  unsigned block_size;
};

class Medium : public VdiskTest, public testing::WithParamInterface<Layout> {
 protected:
  Medium() { serve(GetParam().handler, "disk", "filename=" + path_ + ";blocksize=" + std::to_string(size_)); }

  const unsigned size_ = GetParam().block_size;
  const std::string path_ = make_file("store", kBlocks* size_);
};

INSTANTIATE_TEST_SUITE_P(, Medium,
                         testing::Values(Layout{"fileio", 512}, Layout{"fileio", 4096}, Layout{"blockio", 4096}),
                         [](const auto& test) { return test.param.handler + std::to_string(test.param.block_size); });

TEST_P(Medium, EachCdbSizeMovesTheRightBlocks) {
  Bytes expected(kBlocks * size_);
  unsigned lba = 1;
  for (const uint8_t opcode : {0x0a, 0x2a, 0xaa, 0x8a}) {
    const Bytes data = pattern(99 * size_, opcode);
    ASSERT_TRUE(write(block_cdb(opcode, lba, 99, opcode == 0xaa ? kFua : 0), data).good());
    std::copy(data.begin(), data.end(), expected.begin() + lba * size_);
    lba += 100;
  }
  ASSERT_TRUE(file_contents(path_) == expected);
  for (const uint8_t opcode : {0x08, 0x28, 0xa8, 0x88}) {
    const Bytes cdb = block_cdb(opcode, opcode, 255, opcode == 0xa8 ? kFua : 0);
    EXPECT_TRUE(read(cdb, 255 * size_).data == slice(expected, opcode * size_, 255 * size_)) << int{opcode};
  }
}

TEST_P(Medium, ACountOfZeroIs256OnlyInSixBytes) {
  EXPECT_EQ(read(block_cdb(0x08, 0, 0), 256 * size_).data.size(), 256 * size_);
  EXPECT_EQ(read(block_cdb(0x08, kBlocks - 255, 0), 256 * size_).sense_code(), SCST_SENSE_LBA_OUT_OF_RANGE);
  for (const uint8_t opcode : {0x28, 0x2a, 0x88, 0x8a}) EXPECT_TRUE(run(block_cdb(opcode, 0, 0)).good());
}

TEST_P(Medium, BadRangesAreRefusedBeforeDataMoves) {
  const Bytes two(2 * size_, 1);
  EXPECT_TRUE(write(block_cdb(0x8a, kBlocks - 2, 2), two).good());
  port_.on_ready = [](scst_cmd* cmd) {
    ADD_FAILURE() << "data was fetched";
    return TestPort::fetch_data(cmd);
  };
  for (const uint64_t lba :
       {uint64_t{kBlocks - 1}, uint64_t{kBlocks}, uint64_t{1} << 55, uint64_t{1} << 63, UINT64_MAX}) {
    EXPECT_EQ(write(block_cdb(0x8a, lba, 2), two).sense_code(), SCST_SENSE_LBA_OUT_OF_RANGE) << lba;
    EXPECT_EQ(read(block_cdb(0x88, lba, 2), two.size()).sense_code(), SCST_SENSE_LBA_OUT_OF_RANGE) << lba;
    EXPECT_EQ(run(block_cdb(0x91, lba, 2)).sense_code(), SCST_SENSE_LBA_OUT_OF_RANGE) << lba;
  }
  EXPECT_EQ(run(block_cdb(0x28, kBlocks + 1, 0)).sense_code(), SCST_SENSE_LBA_OUT_OF_RANGE);
  EXPECT_EQ(invalid_field(write(block_cdb(0x2a, 0, 2, 0x20), two)), "1.7");
  EXPECT_EQ(std::filesystem::file_size(path_), kBlocks * size_);
}

TEST_P(Medium, AShortWriteWritesOnlyWhatWasSent) {
  ASSERT_TRUE(write(block_cdb(0x2a, 0, 3), Bytes(3 * size_, 1)).good());
  const Reply reply = write(block_cdb(0x2a, 0, 3), Bytes(size_, 2));
  EXPECT_TRUE(reply.good());
  EXPECT_EQ(reply.residual, -2 * int64_t{size_});
  EXPECT_EQ(slice(file_contents(path_), 0, 3 * size_), Bytes(size_, 2) + Bytes(2 * size_, 1));
}

TEST_P(Medium, AnInactiveDiskIsNotReadyAndCanTakeAnotherStore) {
  ASSERT_EQ(set("active", "0"), 0);
  EXPECT_EQ(run(Bytes(6)).sense_code(), SCST_SENSE_NO_MEDIUM);
  EXPECT_EQ(read(block_cdb(0x28, 0, 1), size_).sense_code(), SCST_SENSE_NO_MEDIUM);
  EXPECT_EQ(run(block_cdb(0x35, 0, 0)).sense_code(), SCST_SENSE_NO_MEDIUM);
  EXPECT_EQ(standard_inquiry().size(), 96);

  const std::string other = make_file("other", 2 * size_);
  ASSERT_EQ(set("filename", other), 0);
  ASSERT_EQ(set("active", "1"), 0);
  EXPECT_EQ(attentions(), (std::vector<uint32_t>{SCST_SENSE_MEDIUM_CHANGED, SCST_SENSE_CAPACITY_CHANGED}));
  ASSERT_TRUE(write(block_cdb(0x2a, 1, 1), Bytes(size_, 7)).good());
  EXPECT_EQ(file_contents(other), Bytes(size_) + Bytes(size_, 7));
}

TEST_P(Medium, AWriteThatWaitedForItsDataMeetsTheDiskAsItIsThen) {
  std::atomic<scst_cmd*> waiting = nullptr;
  port_.on_ready = [&](scst_cmd* cmd) {
    waiting = cmd;
    return SCST_TGT_RES_SUCCESS;
  };
  const auto task = host_->send({0, block_cdb(0x2a, kBlocks - 1, 1), SCST_DATA_WRITE, size_, Bytes(size_, 1)});
  ASSERT_TRUE(eventually([&] { return waiting != nullptr; }));
  std::filesystem::resize_file(path_, size_);
  ASSERT_EQ(set("resync_size", "1"), 0);
  EXPECT_EQ(attentions(), std::vector<uint32_t>{SCST_SENSE_CAPACITY_CHANGED});
  TestPort::fetch_data(waiting);
  EXPECT_EQ(task->wait().sense_code(), SCST_SENSE_LBA_OUT_OF_RANGE);
  EXPECT_EQ(std::filesystem::file_size(path_), size_);
}

TEST_P(Medium, TheStoreCanBeClosedAndOpenedUnderLoad) {
  std::atomic<bool> stop = false;
  std::atomic<unsigned> written = 0;
  std::thread load([&] {
    while (!stop) {
      const Reply reply = write(block_cdb(0x2a, 0, 1), Bytes(size_, 1));
      const uint32_t sense = reply.sense_code();
      EXPECT_TRUE(reply.good() || sense == SCST_SENSE_NO_MEDIUM || sense == SCST_SENSE_MEDIUM_CHANGED) << sense;
      written += reply.good();
    }
  });
  for (int round = 0; round < 20; ++round) {
    const unsigned before = written;
    EXPECT_TRUE(eventually([&] { return written > before; }));
    EXPECT_EQ(set("active", "0"), 0) << reason_;
    EXPECT_EQ(set("active", "1"), 0) << reason_;
  }
  stop = true;
  load.join();
}

using Stores = VdiskTest;

TEST_F(Stores, ANullDiskNeverShowsOldBuffers) {
  serve("nullio", "disk");
  for (const unsigned blocks : {1, 8, 9, 256}) {
    ASSERT_TRUE(write(block_cdb(0x2a, 0, blocks), Bytes(blocks * 512, 0xaa)).good());
    EXPECT_TRUE(read(block_cdb(0x28, 0, blocks), blocks * 512).data == Bytes(blocks * 512)) << blocks;
  }
}

TEST_F(Stores, WhatAShrunkenFileLacksReadsAsZeros) {
  const std::string path = make_file("store", 16384);
  serve("fileio", "disk", "filename=" + path);
  ASSERT_TRUE(write(block_cdb(0x2a, 0, 32), Bytes(16384, 0xaa)).good());
  std::filesystem::resize_file(path, 5000);
  EXPECT_TRUE(read(block_cdb(0x28, 0, 32), 16384).data == Bytes(5000, 0xaa) + Bytes(11384));
}

TEST_F(Stores, AReadOnlyDiskRefusesWritesAndAcceptsFlushes) {
  serve("fileio", "disk", "read_only=1;filename=" + make_file("store", 512));
  EXPECT_EQ(write(block_cdb(0x2a, 0, 1), Bytes(512)).sense_code(), SCST_SENSE_WRITE_PROTECTED);
  EXPECT_TRUE(run(block_cdb(0x35, 0, 0)).good());
  EXPECT_TRUE(read(block_cdb(0x28, 0, 1, kFua), 512).good());
}

TEST_F(Stores, TheFileIsClosedWhenDelDeviceReturns) {
  const std::string path = make_file("store", 512);
  const auto is_open = [&] {
    std::error_code ignored;
    for (const auto& fd : std::filesystem::directory_iterator("/proc/self/fd")) {
      if (std::filesystem::equivalent(fd, path, ignored)) return true;
    }
    return false;
  };
  serve("fileio", "disk", "filename=" + path);
  EXPECT_TRUE(is_open());
  ASSERT_EQ(write_config("handlers/vdisk_fileio/mgmt", "del_device disk"), 0);
  EXPECT_FALSE(is_open());
}

// The core's end checks for leaks.
TEST_F(Stores, AddDeviceSurvivesTheFailureOfEachAllocation) {
  const std::string file = "filename=" + make_file("store", 512);
  for (const std::string handler : {"fileio", "blockio", "nullio"}) {
    long successes = 0;
    for (bool reached = true; reached; ++successes) {
      posix::fail_allocation_after(successes);
      const int result = add(handler, "disk", handler == "nullio" ? "" : file);
      reached = !posix::allocation_failure_is_armed();
      posix::fail_allocation_after(-1);
      ASSERT_TRUE(result == 0 || (reached && result == -ENOMEM)) << result << ": " << reason_;
      ASSERT_EQ(write_config("handlers/vdisk_" + handler + "/mgmt", "del_device disk") == 0, result == 0);
    }
    EXPECT_GT(successes, 3);
  }
}

}  // namespace
}  // namespace scst::test
