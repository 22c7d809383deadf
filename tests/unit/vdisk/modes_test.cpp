// SPDX-License-Identifier: GPL-2.0
// MODE SELECT, and the saved pages.
#include <filesystem>
#include <fstream>

#include "tests/unit/vdisk/fixture.hpp"

namespace scst::test {
namespace {

class Modes : public VdiskTest {
 protected:
  static constexpr uint8_t kSave = 1, kChangeable = 0x40, kDefault = 0x80, kSaved = 0xc0;

  Modes() { serve("fileio", "disk", "filename=" + path_); }

  static Bytes control(const std::string& fields) { return hex("0a 0a" + fields) + Bytes(6); }
  Reply select(const Bytes& pages, uint8_t options = 0) {
    return write({0x15, static_cast<uint8_t>(0x10 | options), 0, 0, static_cast<uint8_t>(pages.size() + 4), 0},
                 Bytes(4) + pages);
  }
  // The four bytes after the page's header.
  Bytes fields(uint8_t page) { return slice(read({0x1a, 0x08, page, 0, 255, 0}, 255).data, 6, 4); }
  void recreate() {
    ASSERT_EQ(write_config("handlers/vdisk_fileio/mgmt", "del_device disk"), 0);
    serve("fileio", "disk", "filename=" + path_);
  }
  void store_file(const Bytes& contents) {
    std::filesystem::create_directories(directory_ + "/vdev_mode_pages");
    std::ofstream(file_).write(reinterpret_cast<const char*>(contents.data()), contents.size());
  }

  const std::string path_ = make_file("store", 8 << 20);
  const Bytes cache_off_ = hex("08 12") + Bytes(18);
  const std::string file_ = directory_ + "/vdev_mode_pages/disk";
  // Version 1, with WCE 0, TST 1, QERR 1 and TAS 1. Later releases must still read it.
  const Bytes sample_ = hex("534353544d4f44450001000101000001bed08bad");
};

TEST_F(Modes, SelectChangesEverythingOrNothing) {
  EXPECT_EQ(fields(kChangeable | 0x0a), hex("e4 06 08 40"));
  EXPECT_EQ(invalid_parameter(select(cache_off_ + control("22 10 00 00"))), "26.1");
  EXPECT_EQ(invalid_parameter(select(cache_off_ + control("20 14 00 00"))), "27.2");
  EXPECT_EQ(invalid_parameter(select(cache_off_ + hex("1c 0a") + Bytes(10))), "24.5");
  EXPECT_EQ(invalid_parameter(select(hex("08 0a") + Bytes(10))), "5");
  EXPECT_EQ(select(slice(cache_off_, 0, 19)).sense_code(), SCST_SENSE_PARAMETER_LIST_LENGTH);
  EXPECT_EQ(invalid_parameter(write(hex("15 10 0000 0c 00"), hex("000000 08 00000000 00001000"))), "9");
  EXPECT_EQ(fields(0x08), hex("04 000000"));

  const Bytes list = hex("0000 0000 01 00 0010 0000000000004000 00000000 00000200") + control("24 10 08 00");
  EXPECT_TRUE(write(block_cdb(0x55, 0, list.size(), 0x10), list).good());
  EXPECT_EQ(read(hex("1a 08 0a 00 ff 00"), 255).data.at(2), 0x90);
  const Reply refused = write(block_cdb(0x2a, 0, 1), Bytes(512));
  EXPECT_EQ(refused.sense_code(), SCST_SENSE_SOFTWARE_WRITE_PROTECTED);
  EXPECT_EQ(refused.sense.at(0), 0x72);
}

TEST_F(Modes, TheOperatorsCacheModeCannotBeWeakened) {
  serve("fileio", "through", "write_through=1;filename=" + path_);
  EXPECT_EQ(fields(kChangeable | 0x08), Bytes(4));
  EXPECT_EQ(invalid_parameter(select(hex("08 12 04") + Bytes(17))), "6.2");
}

TEST_F(Modes, SavedValuesReturnAfterAResetAndAReload) {
  ASSERT_TRUE(select(cache_off_ + control("20 12 00 40"), kSave).good());
  EXPECT_EQ(file_contents(file_), sample_);
  ASSERT_TRUE(select(control("20 10 08 00")).good());
  EXPECT_EQ(fields(kSaved | 0x0a), hex("20 12 00 40"));
  EXPECT_EQ(fields(kDefault | 0x0a), hex("20 10 00 00"));
  ASSERT_EQ(host_->manage(SCST_LUN_RESET)->wait(), SCST_MGMT_STATUS_SUCCESS);
  attentions();
  EXPECT_EQ(fields(0x0a), hex("20 12 00 40"));
  recreate();
  EXPECT_EQ(fields(0x08) + fields(0x0a), hex("00 000000 20 12 00 40"));
}

TEST_F(Modes, AFailedSaveChangesNothing) {
  make_file("vdev_mode_pages", 0);
  EXPECT_EQ(select(cache_off_, kSave).sense_code(), SCST_SENSE_INTERNAL_FAILURE);
  EXPECT_EQ(fields(0x08) + fields(kSaved | 0x08), hex("04 000000 04 000000"));
}

TEST_F(Modes, AForeignOrDamagedFileIsSetAside) {
  Bytes flipped = sample_;
  flipped[14] ^= 1;
  for (const Bytes& contents : {flipped, slice(sample_, 0, 19), sample_ + Bytes(1), Bytes(), bytes_of("WCE=0\n")}) {
    store_file(contents);
    recreate();
    EXPECT_EQ(fields(0x08), hex("04 000000"));
    EXPECT_FALSE(std::filesystem::exists(file_));
    EXPECT_EQ(file_contents(file_ + ".damaged"), contents);
  }
}

}  // namespace
}  // namespace scst::test
