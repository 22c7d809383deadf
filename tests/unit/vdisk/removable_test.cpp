// SPDX-License-Identifier: GPL-2.0
// Media that come and go: removable disks, and the CD-ROM drive.
#include <cerrno>

#include "handlers/vdisk/sbc/sense.hpp"
#include "tests/unit/vdisk/fixture.hpp"

namespace scst::test {
namespace {

using Attentions = std::vector<uint32_t>;

class Removable : public VdiskTest {
 protected:
  uint32_t state() { return run(Bytes(6)).sense_code(); }

  const Bytes eject_ = hex("1b 00 0000 02 00");
  const Bytes load_ = hex("1b 00 0000 03 00");
  const Bytes prevent_ = hex("1e 000000 01 00");
  const Bytes allow_ = hex("1e 000000 00 00");
};

TEST_F(Removable, OthersHearOfALoad) {
  serve("nullio", "disk", "removable=1");
  Initiator other(port_, "iqn.other");
  other.clear_attentions(0);
  EXPECT_TRUE(run(eject_).good());
  EXPECT_EQ(other.read(0, block_cdb(0x28, 0, 1), 512).sense_code(), SCST_SENSE_NO_MEDIUM);
  EXPECT_TRUE(run(load_).good());
  EXPECT_EQ(state(), SCST_SENSE_NONE);
  EXPECT_EQ(other.clear_attentions(0), Attentions{SCST_SENSE_MEDIUM_CHANGED});
}

TEST_F(Removable, EachNexusEndsItsOwnPrevention) {
  serve("nullio", "disk", "removable=1");
  Initiator other(port_, "iqn.other");
  const std::function<void()> endings[] = {
      [&] { other.run(0, allow_); },
      [&] { other.manage(SCST_NEXUS_LOSS_SESS)->wait(); },
      [&] { host_->manage(SCST_LUN_RESET)->wait(); },
      [&] { host_->manage(SCST_TARGET_RESET)->wait(); },
      [&] { other.log_out(); },
  };
  for (const auto& ending : endings) {
    other.clear_attentions(0);
    ASSERT_TRUE(other.run(0, prevent_).good() && other.run(0, prevent_).good() && run(allow_).good());
    EXPECT_EQ(run(eject_).sense_code(), sbc::kRemovalPrevented);
    ending();
    EXPECT_TRUE(eventually([this] { return run(eject_).good(); }));
    EXPECT_TRUE(run(load_).good());
  }
}

TEST_F(Removable, ADriveChangesItsMedium) {
  const auto event = [this] { return slice(read(hex("4a 01 0000 10 0000 0008 00"), 8).data, 4, 2); };
  serve("vcdrom", "drive");
  EXPECT_EQ(slice(standard_inquiry(), 0, 2), hex("05 80"));
  EXPECT_EQ(show("filename"), "none\n");
  EXPECT_EQ(state(), SCST_SENSE_NO_MEDIUM);
  EXPECT_EQ(event(), hex("00 00"));

  const std::string path = make_file("one.iso", 20 * 2048);
  ASSERT_EQ(set("filename", path), 0) << reason_;
  EXPECT_EQ(event(), hex("02 02"));
  EXPECT_EQ(event(), hex("00 02"));
  EXPECT_EQ(attentions(), Attentions{SCST_SENSE_MEDIUM_CHANGED});
  EXPECT_EQ(read(hex("25 00 00000000 0000 00 00"), 8).data, hex("00000013 00000800"));
  EXPECT_EQ(write(block_cdb(0x2a, 0, 1), Bytes(2048)).sense_code(), SCST_SENSE_INVALID_OPCODE);

  EXPECT_EQ(set("filename", path + "-missing"), -ENOENT);
  ASSERT_TRUE(run(prevent_).good());
  EXPECT_EQ(set("filename", ""), -EBUSY);
  EXPECT_EQ(show("filename"), path + "\n\n[key]\n");
  ASSERT_TRUE(run(allow_).good());
  ASSERT_EQ(set("filename", ""), 0);
  EXPECT_EQ(event(), hex("03 00"));
  EXPECT_EQ(state(), SCST_SENSE_NO_MEDIUM);
}

TEST_F(Removable, ADriveDescribesItsMedium) {
  serve("vcdrom", "drive");
  EXPECT_EQ(read(hex("46 02 0000 000000 00ff 00"), 255).data, hex("0000000c 0000 0000 0000 03 04 0008 0000"));
  ASSERT_EQ(set("filename", make_file("one.iso", 4500 * 2048)), 0);
  attentions();
  EXPECT_EQ(read(hex("46 02 0010 000000 00ff 00"), 255).data, hex("00000010 0000 0008 0010 01 08 00000800 0001 01 00"));
  EXPECT_EQ(read(hex("43 00 00 000000 00 00ff 00"), 255).data,
            hex("0012 01 01 00 14 01 00 00000000 00 14 aa 00 00001194"));
  EXPECT_EQ(read(hex("43 02 00 000000 aa 00ff 00"), 255).data, hex("000a 01 01 00 14 aa 00 00010200"));
  EXPECT_EQ(read(hex("43 00 00 000000 00 00ff 40"), 255).data, hex("000a 01 01 00 14 01 00 00000000"));
  EXPECT_EQ(invalid_field(read(hex("43 00 00 000000 02 00ff 00"), 255)), "6");
  EXPECT_EQ(slice(read(hex("51 00 0000000000 00ff 00"), 255).data, 0, 8), hex("0020 0e 01 01 01 01 20"));
}

}  // namespace
}  // namespace scst::test
