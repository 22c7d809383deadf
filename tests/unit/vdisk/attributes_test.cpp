// SPDX-License-Identifier: GPL-2.0
// Parameters and attributes, with the conventions that scstadmin relies on.
#include <cerrno>

#include "tests/unit/vdisk/fixture.hpp"

namespace scst::test {
namespace {

using Attentions = std::vector<uint32_t>;

std::string key(const std::string& value) { return value + "\n[key]\n"; }

class Attributes : public VdiskTest {
 protected:
  testing::AssertionResult refused(int result, int error, const std::string& words) const {
    if (result == -error && reason_.find(words) != std::string::npos) return testing::AssertionSuccess();
    return testing::AssertionFailure() << "got " << result << " and \"" << reason_ << "\"";
  }

  const std::string path_ = make_file("store", 4 << 20);
  const std::string file_ = "filename=" + path_;
};

TEST_F(Attributes, DefaultsAreNotKey) {
  ASSERT_EQ(add("fileio", "disk01", file_ + ";rotational=1"), 0);
  for (const char* name : {"read_only", "write_through", "nv_cache", "removable", "thin_provisioned", "cluster_mode",
                           "async", "o_direct", "bind_alua_state", "expl_alua", "dif_type"}) {
    EXPECT_EQ(show(name), "0\n") << name;
  }
  for (const char* name : {"rotational", "tst", "active", "lb_per_pb_exp"}) EXPECT_EQ(show(name), "1\n") << name;
  for (const char* name : {"naa_id", "eui64_id", "scsi_device_name", "inq_vend_specific"}) {
    EXPECT_EQ(show(name), "\n") << name;
  }
  EXPECT_EQ(show("blocksize"), "512\n");
  EXPECT_EQ(show("opt_trans_len"), "524288\n");
  EXPECT_EQ(show("prod_rev_lvl"), "3110\n");
  EXPECT_EQ(show("size_mb"), "4\n");
  EXPECT_EQ(show("size"), key("4194304"));
  EXPECT_EQ(show("filename"), path_ + "\n\n[key]\n");
}

TEST_F(Attributes, ParametersReadBackAsKeyAndCannotBeWritten) {
  const std::pair<std::string, std::string> parameters[] = {
      {"blocksize", "4096"}, {"read_only", "1"},  {"write_through", "1"}, {"nv_cache", "1"},
      {"removable", "1"},    {"rotational", "0"}, {"tst", "0"},           {"thin_provisioned", "0"}};
  for (const auto& [name, value] : parameters) {
    ASSERT_EQ(add("blockio", name, file_ + ";" + name + "=" + value), 0) << reason_;
    EXPECT_EQ(show(name), key(value));
    EXPECT_NE(set(name, value), 0) << name;
  }
}

TEST_F(Attributes, EachHandlerHasItsOwn) {
  const std::string absent = "error " + std::to_string(ENOENT);
  ASSERT_EQ(add("nullio", "null", "dummy=1;numa_node_id=-1;cluster_mode=0"), 0) << reason_;
  EXPECT_EQ(show("dummy"), key("1"));
  for (const char* name : {"filename", "active", "nv_cache", "lb_per_pb_exp"}) EXPECT_EQ(show(name), absent) << name;
  EXPECT_EQ(add("nullio", "other", file_), -EINVAL);
  ASSERT_EQ(add("blockio", "block", file_), 0);
  for (const char* name : {"dummy", "read_zero", "async", "o_direct"}) EXPECT_EQ(show(name), absent) << name;
  ASSERT_EQ(add("fileio", "file", file_), 0);
  EXPECT_NE(set("size", "512"), 0);
}

TEST_F(Attributes, BadParametersAreRefusedWithAReason) {
  const auto add_file = [&](const std::string& parameters) { return add("fileio", "disk", parameters); };
  EXPECT_TRUE(refused(add_file(""), EINVAL, "filename is required"));
  EXPECT_TRUE(refused(add_file("filename=store"), EINVAL, "absolute"));
  EXPECT_TRUE(refused(add_file(file_ + "-missing"), ENOENT, path_ + "-missing: it does not exist"));
  EXPECT_TRUE(refused(add_file("filename=" + directory_), EMEDIUMTYPE, "neither a regular file"));
  EXPECT_TRUE(refused(add_file("filename=" + make_file("tiny", 511)), EINVAL, "smaller than one block"));
  for (const char* size : {"0", "256", "520", "131072", "4k", "0x100000200"}) {
    EXPECT_TRUE(refused(add_file(file_ + ";blocksize=" + size), EINVAL, "power of two")) << size;
  }
  EXPECT_TRUE(refused(add_file(file_ + ";removable=2"), EINVAL, "removable must be 0 or 1"));
  EXPECT_TRUE(refused(add_file(file_ + ";read_only=1;nv_cache=1"), EINVAL, "cannot be combined"));
  EXPECT_TRUE(refused(add_file(file_ + ";t10_dev_id=" + std::string(26, 'x')), EINVAL, "25 characters"));
  EXPECT_TRUE(refused(add("nullio", "disk", "size=0"), EINVAL, "may not be 0"));
  EXPECT_TRUE(refused(add("nullio", "disk", "size=512;blocksize=4096"), EINVAL, "multiple of the block size"));
  EXPECT_TRUE(refused(add("nullio", "disk", "size_mb=0x80000000000"), EINVAL, "size_mb must be"));
  EXPECT_EQ(add_file(file_), 0) << "a refusal left something behind: " << reason_;
}

TEST_F(Attributes, LackingFeaturesCanOnlyBeOff) {
  for (const char* on : {"dif_mode=tgt", "dif_type=1", "dif_static_app_tag=0x12", "dif_filename=/tags"}) {
    EXPECT_TRUE(refused(add("fileio", "disk", file_ + ";" + on), EOPNOTSUPP, "is not supported")) << on;
  }
  ASSERT_EQ(add("fileio", "disk", file_ + ";async=0;o_direct=0;dif_mode=none;cluster_mode=0"), 0) << reason_;
}

TEST_F(Attributes, SomeDefaultsDependOnTheHandler) {
  ASSERT_EQ(add("blockio", "block", file_), 0);
  EXPECT_EQ(show("threads_num"), "1\n");
  EXPECT_EQ(show("bind_alua_state"), "1\n");
  ASSERT_EQ(set("bind_alua_state", "0"), 0);
  EXPECT_EQ(show("bind_alua_state"), key("0"));
  ASSERT_EQ(add("fileio", "file", file_ + ";bind_alua_state=1"), 0);
  EXPECT_EQ(show("bind_alua_state"), key("1"));
  EXPECT_EQ(show("threads_num"), "8\n");
  ASSERT_EQ(set("threads_num", "1"), 0);
  EXPECT_EQ(show("threads_num"), key("1"));
  ASSERT_EQ(add("vcdrom", "drive"), 0);
  EXPECT_EQ(show("threads_num"), "8\n");
  ASSERT_EQ(set("filename", path_), 0);
  EXPECT_EQ(show("size"), key("4194304"));
}

TEST_F(Attributes, DirectIoNeedsAsyncSoThatASavedConfigurationLoads) {
  EXPECT_TRUE(refused(add("fileio", "disk", file_ + ";o_direct=1"), EINVAL, "needs async=1"));
  ASSERT_EQ(add("fileio", "disk", file_ + ";o_direct=1;async=1;active=0"), 0) << reason_;
  EXPECT_TRUE(refused(set("async", "0"), EINVAL, "needs async=1"));
  EXPECT_EQ(show("async"), key("1"));
  EXPECT_EQ(show("o_direct"), key("1"));
}

TEST_F(Attributes, IdentitiesHaveLimitsKeysAndAttentions) {
  serve("nullio", "disk01");
  const std::pair<const char*, size_t> limits[] = {{"t10_dev_id", 25},        {"usn", 64},
                                                   {"t10_vend_id", 8},        {"prod_id", 16},
                                                   {"prod_rev_lvl", 4},       {"vend_specific_id", 128},
                                                   {"scsi_device_name", 251}, {"inq_vend_specific", 160}};
  for (const auto& [name, limit] : limits) {
    SCOPED_TRACE(name);
    const std::string before = show(name);
    EXPECT_TRUE(refused(set(name, std::string(limit + 1, 'x')), EINVAL, "characters"));
    EXPECT_TRUE(refused(set(name, "a\nb"), EINVAL, "control"));
    EXPECT_EQ(show(name), before);
    EXPECT_EQ(attentions(), Attentions{});

    ASSERT_EQ(set(name, std::string(limit, 'x') + "\n"), 0);
    EXPECT_EQ(show(name), key(std::string(limit, 'x')));
    EXPECT_EQ(attentions(), Attentions{SCST_SENSE_INQUIRY_DATA_CHANGED});
    ASSERT_EQ(set(name, ":default:"), 0);
    EXPECT_EQ(show(name), before);
    EXPECT_EQ(attentions(), Attentions{SCST_SENSE_INQUIRY_DATA_CHANGED});
  }
}

TEST_F(Attributes, WritingTheDefaultIdentityMakesItKeyAndDisturbsNobody) {
  serve("nullio", "disk01");
  ASSERT_EQ(set("usn", "27cddc71"), 0);
  EXPECT_EQ(show("usn"), key("27cddc71"));
  EXPECT_EQ(attentions(), Attentions{});
}

TEST_F(Attributes, HexadecimalIdentities) {
  ASSERT_EQ(add("nullio", "disk"), 0);
  ASSERT_EQ(set("naa_id", " 3001405ABCDEF012 "), 0);
  for (const char* bad :
       {"6001405abcdef012", "5001405abcdef0125001405abcdef012", "5001405abcdef01", "500140xabcdef012"}) {
    EXPECT_TRUE(refused(set("naa_id", bad), EINVAL, "naa_id must")) << bad;
  }
  EXPECT_EQ(show("naa_id"), key("0x3001405abcdef012"));
  ASSERT_EQ(set("naa_id", "\n"), 0);
  EXPECT_EQ(show("naa_id"), "\n");
  EXPECT_TRUE(refused(set("eui64_id", std::string(20, '1')), EINVAL, "16, 24 or 32"));
  EXPECT_TRUE(refused(set("eui64_id", std::string(200, '1')), EINVAL, "16, 24 or 32"));
}

TEST_F(Attributes, TwoNamesWithOneCrcCannotShareASerialNumber) {
  ASSERT_EQ(add("nullio", "gchzlqq"), 0);
  EXPECT_TRUE(refused(add("fileio", "zkzqmln", file_), EEXIST, "4104a41a, is that of device gchzlqq"));
  ASSERT_EQ(write_config("devices/gchzlqq/usn", "27cddc71"), 0);
  EXPECT_EQ(add("fileio", "zkzqmln", file_), 0);
  EXPECT_EQ(add("nullio", "disk01"), -EEXIST);
  ASSERT_EQ(write_config("handlers/vdisk_nullio/mgmt", "del_device gchzlqq"), 0);
  EXPECT_EQ(add("nullio", "disk01"), 0);
}

TEST_F(Attributes, SettingsGoBackToTheirDefaults) {
  const auto round_trip = [&](const char* name, const char* value, const std::string& standard) {
    EXPECT_EQ(set(name, value), 0) << name;
    EXPECT_EQ(show(name), key(value));
    EXPECT_TRUE(refused(set(name, "3"), EINVAL, name));
    EXPECT_EQ(set(name, ":default:"), 0) << name;
    EXPECT_EQ(show(name), standard + "\n");
  };
  ASSERT_EQ(add("fileio", "file", file_), 0);
  round_trip("active", "0", "1");
  round_trip("lb_per_pb_exp", "0", "1");
  round_trip("opt_trans_len", "4096", "524288");
  ASSERT_EQ(add("nullio", "null"), 0);
  round_trip("read_zero", "1", "0");
  round_trip("size", "1024", "2748779069440");
}

TEST_F(Attributes, ABlockDeviceCanBeServedInPart) {
  serve("blockio", "disk", file_);
  ASSERT_EQ(set("size", "4194304"), 0);
  EXPECT_EQ(attentions(), Attentions{});
  EXPECT_TRUE(refused(set("size_mb", "5"), EINVAL, "cannot exceed the 4194304 bytes"));
  EXPECT_TRUE(refused(set("size", "0"), EINVAL, "may not be 0"));

  ASSERT_EQ(set("size_mb", "1"), 0);
  EXPECT_EQ(attentions(), Attentions{SCST_SENSE_CAPACITY_CHANGED});
  EXPECT_EQ(read(block_cdb(0x28, 2048, 1), 512).sense_code(), SCST_SENSE_LBA_OUT_OF_RANGE);
  ASSERT_EQ(set("active", "0"), 0);
  ASSERT_EQ(set("active", "1"), 0);
  EXPECT_EQ(show("size"), key("1048576"));
  ASSERT_EQ(set("resync_size", "1"), 0);
  EXPECT_EQ(show("size"), key("4194304"));
}

TEST_F(Attributes, ResyncSizeFollowsTheFile) {
  serve("fileio", "disk", file_);
  ASSERT_EQ(set("resync_size", "1"), 0);
  EXPECT_EQ(attentions(), Attentions{});
  make_file("store", 8 << 20);
  ASSERT_EQ(set("resync_size", "1"), 0);
  EXPECT_EQ(attentions(), Attentions{SCST_SENSE_CAPACITY_CHANGED});
  make_file("store", 0);
  EXPECT_TRUE(refused(set("resync_size", "1"), EINVAL, "smaller than one block"));
  EXPECT_EQ(show("size_mb"), "8\n");
}

TEST_F(Attributes, AnInactiveDeviceNeedsNoStore) {
  ASSERT_EQ(add("blockio", "disk", file_ + "-later;active=0"), 0) << reason_;
  EXPECT_EQ(show("size"), "0\n");
  EXPECT_EQ(set("size", "0"), 0);
  EXPECT_EQ(set("sync", "1"), 0);
  EXPECT_TRUE(refused(set("resync_size", "1"), EMEDIUMTYPE, "active is 0"));
  EXPECT_TRUE(refused(set("active", "1"), ENOENT, "does not exist"));
  EXPECT_EQ(show("active"), key("0"));

  make_file("store-later", 1024);
  ASSERT_EQ(set("active", "1"), 0);
  EXPECT_EQ(show("size"), key("1024"));
  EXPECT_EQ(set("sync", "1"), 0);
  EXPECT_EQ(set("filename", path_ + "-later"), 0);
  EXPECT_TRUE(refused(set("filename", path_), EBUSY, "only while active is 0"));
}

}  // namespace
}  // namespace scst::test
