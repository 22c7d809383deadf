// SPDX-License-Identifier: GPL-2.0
// What a disk says about itself. The default serial numbers here come from a bitwise CRC-32C in another language.
#include <algorithm>

#include "tests/unit/vdisk/fixture.hpp"

namespace scst::test {
namespace {

using Attentions = std::vector<uint32_t>;

class Reports : public VdiskTest {
 protected:
  Reports() { EXPECT_EQ(write_config(std::string(TestPort::kPath) + "rel_tgt_id", "0x1234"), 0); }

  Bytes capacity16() { return read(hex("9e 10 0000000000000000 00000020 00 00"), 32).data; }
  Reply mode_sense6(uint8_t options, uint8_t page, uint8_t subpage = 0) {
    return read({0x1a, options, page, subpage, 255, 0}, 255);
  }

  const Bytes port_designator_ = hex("01 14 00 04 0000 1234");
  static constexpr uint8_t kNoDescriptors = 0x08;
};

TEST_F(Reports, StandardInquiry) {
  serve("fileio", "disk01", "filename=" + make_file("f", 512));
  EXPECT_EQ(standard_inquiry(), hex("00 00 06 12 5b 00 10 02") + bytes_of("SCST_FIOdisk01          3110") + Bytes(22) +
                                    hex("00a0 0460 04c0") + Bytes(32));
}

TEST_F(Reports, DefaultIdentityIsUpstreams) {
  serve("blockio", "disk01", "filename=" + make_file("f", 512));
  EXPECT_EQ(vpd(0x80), hex("00 80 0008") + bytes_of("27cddc71"));
  EXPECT_EQ(vpd(0x83), hex("00 83 002f") + hex("02 01 00 17") + bytes_of("SCST_BIO27cddc71-disk01") + port_designator_ +
                           hex("01 02 00 08") + bytes_of("27cddc71"));
}

TEST_F(Reports, DefaultIdentityHasNoLeadingZeros) {
  serve("nullio", "d357");
  EXPECT_EQ(vpd(0x80), hex("00 80 0006") + bytes_of("8526fa"));
  EXPECT_EQ(slice(vpd(0x83), 35, 99), hex("01 02 00 08") + bytes_of("8526fa-d"));
}

TEST_F(Reports, DefaultIdentityTakesTheSetupIdAndIsCutShort) {
  ASSERT_EQ(write_config("setup_id", "0xab"), 0);
  serve("nullio", "a_rather_long_device_name_indeed");
  EXPECT_EQ(show("usn"), "ab030847f9\n");
  EXPECT_EQ(show("t10_dev_id"), "ab030847f9-a_rather_long_\n");
  EXPECT_EQ(show("vend_specific_id"), "ab030847f9-a_rather_long_\n");
  EXPECT_EQ(show("prod_id"), "a_rather_long_de\n");
}

TEST_F(Reports, AWrittenT10DevIdChangesOnlyTheEui64) {
  serve("nullio", "disk01", "t10_dev_id=abc");
  EXPECT_EQ(slice(vpd(0x83), 8, 99),
            bytes_of("SCST_FIO27cddc71-disk01") + port_designator_ + hex("01 02 00 08") + bytes_of("abc") + Bytes(5));
}

TEST_F(Reports, DesignatorsComeInUpstreamsOrder) {
  serve("nullio", "disk01");
  ASSERT_EQ(set("scsi_device_name", "iqn."), 0);
  ASSERT_EQ(set("t10_vend_id", "ACME"), 0);
  ASSERT_EQ(set("vend_specific_id", "x"), 0);
  ASSERT_EQ(set("naa_id", "5001405aabbccdde"), 0);
  const Bytes start =
      hex("03 28 00 08") + bytes_of("iqn.") + Bytes(4) + hex("02 01 00 09") + bytes_of("ACME    x") + port_designator_;
  const Bytes naa = hex("01 03 00 08 5001405aabbccdde");
  EXPECT_EQ(slice(vpd(0x83), 4, 99), start + naa);
  ASSERT_EQ(set("eui64_id", "0x00112233445566778899AABB"), 0);
  EXPECT_EQ(slice(vpd(0x83), 4, 99), start + hex("01 02 00 0c 00112233445566778899aabb") + naa);
}

TEST_F(Reports, TheLongestIdentitiesFit) {
  serve("nullio", "disk01");
  ASSERT_EQ(set("scsi_device_name", std::string(251, 'n')), 0);
  ASSERT_EQ(set("vend_specific_id", std::string(128, 'v')), 0);
  ASSERT_EQ(set("eui64_id", std::string(32, 'e')), 0);
  ASSERT_EQ(set("naa_id", std::string(32, '6')), 0);
  ASSERT_EQ(set("inq_vend_specific", std::string(160, 'i')), 0);
  const Bytes page = vpd(0x83);
  EXPECT_EQ(page.size(), 448);
  EXPECT_EQ(slice(page, 0, 8), hex("00 83 01bc 03 28 00 fc"));
  EXPECT_EQ(slice(page, 432, 99), Bytes(16, 0x66));
  const Bytes data = standard_inquiry();
  EXPECT_EQ(data.at(4), 251);
  EXPECT_EQ(slice(data, 36, 20), Bytes(20));
  EXPECT_EQ(slice(data, 96, 999), Bytes(160, 'i'));
}

TEST_F(Reports, ShortVendorDataGoesBeforeTheVersionDescriptors) {
  serve("nullio", "disk01");
  ASSERT_EQ(set("inq_vend_specific", std::string(20, 'i')), 0);
  EXPECT_EQ(slice(standard_inquiry(), 36, 22), Bytes(20, 'i') + Bytes(2));
  EXPECT_EQ(standard_inquiry().size(), 96);
}

TEST_F(Reports, EveryReplyIsCutToTheAllocationLength) {
  serve("nullio", "disk01");
  struct Case {
    const char* cdb;
    size_t length_at;
  };
  for (const Case& test : {Case{"12 00 00 00ff 00", 4}, Case{"12 01 83 00ff 00", 4}, Case{"1a 00 3f 00 ff 00", 4},
                           Case{"5a 10 3f 00 000000 00ff 00", 8}, Case{"03 00 0000 ff 00", 4},
                           Case{"9e 10 0000000000000000 000000ff 00 00", 13}}) {
    Bytes cdb = hex(test.cdb);
    const Bytes whole = read(cdb, 255).data;
    ASSERT_FALSE(whole.empty()) << test.cdb;
    for (size_t length = 0; length <= whole.size() + 1; ++length) {
      cdb[test.length_at] = length;
      const Reply reply = read(cdb, 255);
      ASSERT_TRUE(reply.good()) << test.cdb;
      ASSERT_EQ(reply.data, slice(whole, 0, length)) << test.cdb;
    }
  }
}

TEST_F(Reports, ExactlyTheListedPagesExist) {
  serve("nullio", "disk01");
  Bytes found;
  for (unsigned page = 0; page < 256; ++page) {
    const Reply reply = read({0x12, 1, static_cast<uint8_t>(page), 4, 0, 0}, 1024);
    if (reply.good()) {
      found.push_back(reply.data.at(1));
      EXPECT_EQ(reply.data.at(2) * 256U + reply.data.at(3) + 4, reply.data.size());
    } else {
      EXPECT_EQ(invalid_field(reply), "2");
    }
  }
  EXPECT_EQ(found, hex("00 80 83 b0 b1 b2"));
  EXPECT_EQ(vpd(0), hex("00 00 0006") + found);
  EXPECT_EQ(invalid_field(read(hex("12 00 80 00ff 00"), 255)), "2");
  EXPECT_EQ(invalid_field(read(hex("12 02 00 00ff 00"), 255)), "1.1");
}

TEST_F(Reports, TheAdvertisedMaximumTransferIsTheRealOne) {
  serve("nullio", "disk01", "blocksize=4096");
  const Bytes page = vpd(0xb0);
  ASSERT_EQ(page.size(), 64);
  EXPECT_EQ(slice(page, 4, 4), hex("00 ff 0001"));
  EXPECT_EQ(slice(page, 12, 99), hex("00000080") + Bytes(20) + hex("0000000000040000") + Bytes(20));
  const uint32_t most = page[8] << 24 | page[9] << 16 | page[10] << 8 | page[11];
  EXPECT_EQ(read(block_cdb(0x88, 0, most), most * 4096).data.size(), most * 4096);
  EXPECT_EQ(invalid_field(read(block_cdb(0x88, 0, most + 1), (most + 1) * 4096)), "10");

  ASSERT_EQ(set("opt_trans_len", "65536"), 0);
  EXPECT_EQ(attentions(), Attentions{SCST_SENSE_INQUIRY_DATA_CHANGED});
  EXPECT_EQ(slice(vpd(0xb0), 12, 4), hex("00000010"));
}

TEST_F(Reports, ParametersShowInTheirBits) {
  serve("nullio", "plain");
  EXPECT_EQ(vpd(0xb1), hex("00 b1 003c 3a98") + Bytes(58));
  serve("nullio", "other", "rotational=0;removable=1;tst=0");
  EXPECT_EQ(slice(vpd(0xb1), 4, 2), hex("0001"));
  EXPECT_EQ(standard_inquiry().at(1), 0x80);
  EXPECT_EQ(mode_sense6(kNoDescriptors, 0x0a).data.at(6), 0);
  serve("nullio", "placeholder", "dummy=1");
  EXPECT_EQ(standard_inquiry().at(0), 0x3f);
  EXPECT_EQ(vpd(0x83).at(0), 0x3f);
}

TEST_F(Reports, Capacity) {
  serve("fileio", "disk01", "filename=" + make_file("f", 100 * 512 + 511));
  EXPECT_EQ(read(hex("25 00 00000000 0000 00 00"), 8).data, hex("00000063 00000200"));
  EXPECT_EQ(capacity16(), hex("0000000000000063 00000200 00 03") + Bytes(18));
  ASSERT_EQ(set("lb_per_pb_exp", "0"), 0);
  EXPECT_EQ(attentions(), Attentions{SCST_SENSE_CAPACITY_CHANGED});
  EXPECT_EQ(capacity16().at(13), 0);

  EXPECT_EQ(invalid_field(read(hex("25 00 00000001 0000 00 00"), 8)), "2");
  EXPECT_TRUE(read(hex("25 00 00000001 0000 01 00"), 8).good());
  EXPECT_EQ(invalid_field(read(hex("9e 10 0000000000000001 00000020 00 00"), 32)), "2");
  EXPECT_EQ(invalid_field(read(hex("9e 11 0000000000000000 00000020 00 00"), 32)), "1.4");
}

TEST_F(Reports, ShortFieldsSaturateOnAHugeDisk) {
  serve("nullio", "disk01");
  EXPECT_EQ(read(hex("25 00 00000000 0000 00 00"), 8).data, hex("ffffffff 00000200"));
  EXPECT_EQ(slice(capacity16(), 0, 8), hex("000000013fffffff"));
  EXPECT_EQ(slice(mode_sense6(0, 0x08).data, 3, 9), hex("08 ffffffff 00000200"));
  EXPECT_EQ(slice(read(hex("5a 10 08 00 000000 00ff 00"), 255).data, 0, 24),
            hex("002a 00 10 01 00 0010 0000000140000000 00000000 00000200"));
}

TEST_F(Reports, ModePages) {
  serve("nullio", "disk01", "blocksize=4096;size_mb=1");
  const Bytes recovery = hex("01 0a c0") + Bytes(9);
  const Bytes caching = hex("88 12 04") + Bytes(17);
  const Bytes control = hex("8a 0a 20 10") + Bytes(8);
  const Bytes all = hex("37 00 10 08 00000100 00001000") + recovery + caching + control;
  EXPECT_EQ(mode_sense6(0, 0x3f).data, all);
  EXPECT_EQ(mode_sense6(0, 0x3f, 0xff).data, all);
  EXPECT_EQ(mode_sense6(0, 0x80 | 0x3f).data, all);
  EXPECT_EQ(mode_sense6(kNoDescriptors, 0x0a).data, hex("0f 00 10 00") + control);
  EXPECT_EQ(mode_sense6(kNoDescriptors, 0x40 | 0x08).data, hex("17 00 10 00 88 12 04") + Bytes(17));
  EXPECT_EQ(read(hex("5a 00 01 00 000000 00ff 00"), 255).data,
            hex("001a 00 10 00 00 0008 00000100 00001000") + recovery);
  EXPECT_EQ(read(hex("5a 18 01 00 000000 00ff 00"), 255).data, hex("0012 00 10 00 00 0000") + recovery);

  EXPECT_EQ(mode_sense6(0, 0xc0 | 0x3f).data, all);
  EXPECT_EQ(invalid_field(mode_sense6(0, 0x1c)), "2.5");
  EXPECT_EQ(invalid_field(mode_sense6(0, 0x0a, 1)), "3");
}

TEST_F(Reports, ModeDataShowsTheCacheAndWriteProtection) {
  const std::string file = "filename=" + make_file("f", 512);
  serve("fileio", "through", file + ";write_through=1");
  EXPECT_EQ(mode_sense6(kNoDescriptors, 0x08).data.at(6), 0);
  serve("fileio", "nv", file + ";nv_cache=1");
  EXPECT_EQ(mode_sense6(kNoDescriptors, 0x08).data.at(6), 0);
  map("nv", "read_only=1");
  EXPECT_EQ(mode_sense6(0, 0x08).data.at(2), 0x90);
  serve("fileio", "protected", file + ";read_only=1");
  EXPECT_EQ(read(hex("5a 00 08 00 000000 00ff 00"), 255).data.at(3), 0x90);
}

TEST_F(Reports, RequestSenseGivesTheState) {
  serve("fileio", "disk01", "filename=" + make_file("f", 512));
  EXPECT_EQ(read(hex("03 00 0000 ff 00"), 255).data, hex("70 00 00 00000000 0a") + Bytes(10));
  EXPECT_EQ(read(hex("03 01 0000 ff 00"), 255).data, hex("72") + Bytes(7));
  ASSERT_EQ(set("active", "0"), 0);
  EXPECT_EQ(read(hex("03 00 0000 ff 00"), 255).data, hex("70 00 02 00000000 0a 00000000 3a00 00000000"));
  EXPECT_EQ(read(hex("03 01 0000 ff 00"), 255).data, hex("72 02 3a 00 00000000"));
}

TEST_F(Reports, ExactlyTheReportedOpcodesExist) {
  const std::string file = make_file("f", 4096);
  for (const std::string handler : {"nullio", "fileio", "vcdrom"}) {
    serve(handler, handler,
          handler == "fileio"   ? "thin_provisioned=1;filename=" + file
          : handler == "nullio" ? "size=4096"
                                : "");
    const Bytes list = read(hex("a3 0c 00 00 0000 00001000 00 00"), 4096).data;
    Bytes listed;
    for (size_t at = 4; at < list.size(); at += 8) {
      const uint8_t opcode = list[at];
      listed.push_back(opcode);
      EXPECT_EQ(list[at + 7], opcode < 0x20 ? 6 : opcode < 0x60 ? 10 : opcode < 0xa0 ? 16 : 12) << +opcode;
    }
    for (unsigned opcode = 0; opcode < 256; ++opcode) {
      const Reply reply = run(Bytes{static_cast<uint8_t>(opcode)} + Bytes(15));
      if (opcode == 0xa4) continue;  // the core's, for ALUA
      EXPECT_EQ(reply.sense_code() == SCST_SENSE_INVALID_OPCODE, std::ranges::count(listed, opcode) == 0)
          << handler << " " << opcode;
    }
  }
  map("nullio");
  EXPECT_EQ(read(hex("a3 0c 01 2a 0000 00001000 00 00"), 4096).data, hex("00 03 000a 2a 18 ffffffff 00 ffff 00"));
}

TEST_F(Reports, Health) {
  serve("nullio", "disk01");
  EXPECT_EQ(read(hex("4d 00 40 00 00 0000 00ff 00"), 255).data, hex("80 00 0003 00 02 03"));
  EXPECT_EQ(read(hex("4d 00 42 ff 00 0000 00ff 00"), 255).data, hex("c2 ff 0004 0200 02ff"));
  EXPECT_EQ(invalid_field(read(hex("4d 00 4d 00 00 0000 00ff 00"), 255)), "2.5");
  EXPECT_EQ(invalid_field(read(hex("4d 01 42 00 00 0000 00ff 00"), 255)), "1.0");
  EXPECT_EQ(invalid_field(read(hex("4d 00 42 00 00 0007 00ff 00"), 255)), "5");
  EXPECT_EQ(read(hex("37 00 1b 00000000 00ff 00"), 255).data, hex("00 1b 0000"));
  EXPECT_EQ(read(hex("b7 0c 00000000 000000ff 00 00"), 255).data, hex("00 0c 0000 00000000"));
  EXPECT_EQ(invalid_field(read(hex("37 00 07 00000000 00ff 00"), 255)), "2.2");
  EXPECT_TRUE(run(hex("1d 04 00 0000 00")).good());
  EXPECT_EQ(invalid_field(run(hex("1d 20 00 0000 00"))), "1.7");
}

}  // namespace
}  // namespace scst::test
