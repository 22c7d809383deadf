// SPDX-License-Identifier: GPL-2.0
#include "tests/unit/core/fixture.hpp"

namespace scst::test {
namespace {

constexpr uint32_t kStateChanged = 0x062a06;
const Bytes kReportGroups{0xa3, 0x0a, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0};

class Alua : public CoreTest {
 protected:
  void SetUp() override {
    start();
    ASSERT_EQ(write_config("device_groups/mgmt", "create pair"), 0);
    for (const auto& [file, value] : std::vector<std::pair<std::string, std::string>>{
             {"devices/mgmt", "add disk"},
             {"target_groups/mgmt", "add here"},
             {"target_groups/here/group_id", "1"},
             {"target_groups/here/mgmt", "add test_0"},
             {"target_groups/mgmt", "add there"},
             {"target_groups/there/group_id", "0x102"},
             {"target_groups/there/state", "standby"},
             {"target_groups/there/preferred", "1"},
             {"target_groups/there/mgmt", "add test_1"},
             {"target_groups/there/test_1/rel_tgt_id", "12"},
         }) {
      ASSERT_EQ(set(file, value), 0) << file;
    }
    host->clear_attentions(0);
  }
  static int set(const std::string& file, const std::string& value) {
    return write_config("device_groups/pair/" + file, value);
  }
  Reply set_groups(const Bytes& list) {
    return host->write(0, {0xa4, 0x0a, 0, 0, 0, 0, 0, 0, 0, static_cast<uint8_t>(list.size()), 0, 0}, list);
  }
};

TEST_F(Alua, ReportsLocalAndRemoteGroups) {
  EXPECT_EQ(host->read(0, kReportGroups, 256).data,
            (Bytes{0, 0, 0, 24, 0, 0xcf, 0, 1, 0, 0, 0, 1, 0, 0, 0, 1, 0x82, 0xcf, 1, 2, 0, 2, 0, 1, 0, 0, 0, 12}));
  ASSERT_EQ(set("devices/mgmt", "del disk"), 0);
  EXPECT_EQ(host->clear_attentions(0), Senses{SCST_SENSE_INQUIRY_DATA_CHANGED});
  EXPECT_EQ(host->read(0, kReportGroups, 256).sense_code(), SCST_SENSE_INVALID_FIELD_IN_CDB);
}

TEST_F(Alua, EachStateRefusesWithItsOwnSenseAndStillAnswersMultipath) {
  for (const auto& [state, sense] : std::vector<std::pair<std::string, uint32_t>>{{"nonoptimized", 0},
                                                                                  {"standby", 0x02040b},
                                                                                  {"unavailable", 0x02040c},
                                                                                  {"offline", 0x020412},
                                                                                  {"transitioning", 0x02040a},
                                                                                  {"active", 0}}) {
    ASSERT_EQ(set("target_groups/here/state", state), 0);
    EXPECT_EQ(read_config("device_groups/pair/target_groups/here/state"), state + "\n[key]\n");
    EXPECT_EQ(host->clear_attentions(0), state == "transitioning" ? Senses{} : Senses{kStateChanged});
    EXPECT_EQ(host->send(write_request(0, 1, 1))->wait().sense_code(), sense);
    EXPECT_TRUE(host->read(0, kInquiry, 36).good());
    EXPECT_TRUE(host->read(0, kReportGroups, 256).good());
    EXPECT_EQ(host->read(0, {0x5e, 0, 0, 0, 0, 0, 0, 1, 0, 0}, 256).good(), sense == 0 || state == "standby");
  }
}

TEST_F(Alua, InitiatorsSetStatesOnlyWhereAllowedAndAllOrNothing) {
  log_in(other, "iqn.other");
  const Bytes standby_here{0, 0, 0, 0, 2, 0, 0, 1};
  set_groups(standby_here);  // goes to the handler
  EXPECT_TRUE(host->run(0, kTestUnitReady).good());
  scst_dev_set_expl_alua(disks->newest, true);
  EXPECT_EQ(set_groups({0, 0, 0, 0, 2, 0, 0, 1, 0, 0, 1, 2}).sense_code(), SCST_SENSE_INVALID_FIELD_IN_PARAMETERS);
  EXPECT_EQ(other->clear_attentions(0), Senses{});
  EXPECT_TRUE(set_groups(standby_here).good());
  EXPECT_EQ(other->clear_attentions(0), Senses{kStateChanged});
  EXPECT_EQ(host->run(0, kTestUnitReady).sense_code(), 0x02040bU);
  EXPECT_EQ(host->read(0, kReportGroups, 256).data.at(9), 1);
}

TEST_F(Alua, AMemberIsALinkWhileItsTargetExists) {
  EXPECT_EQ(set("target_groups/here/mgmt", "add test_1"), -EEXIST);
  scst_tgt* const second = scst_register_target(&port->driver());
  EXPECT_EQ(read_config("device_groups/pair/target_groups/there/test_1/addr_method"), "PERIPHERAL\n");
  scst_unregister_target(second);
  EXPECT_EQ(read_config("device_groups/pair/target_groups/there/test_1/addr_method"), "error 2");
  EXPECT_EQ(read_config("device_groups/pair/target_groups/there/test_1/rel_tgt_id"), "2\n[key]\n");
}

TEST_F(Alua, DeletingTheGroupLiftsItsStates) {
  ASSERT_EQ(set("target_groups/here/state", "offline"), 0);
  ASSERT_EQ(write_config("device_groups/mgmt", "del pair"), 0);
  host->clear_attentions(0);
  EXPECT_TRUE(host->run(0, kTestUnitReady).good());
}

}  // namespace
}  // namespace scst::test
