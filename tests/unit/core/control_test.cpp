// SPDX-License-Identifier: GPL-2.0
// The Control mode page's effects, bidirectional commands, and the lists of what is supported.
#include "tests/unit/core/fixture.hpp"

namespace scst::test {
namespace {

class Control : public CoreTest {
 protected:
  void start_with(scst_control control) {
    start();
    log_in(other, "iqn.other");
    scst_dev_set_control(disks->newest, control);
  }
  // Which of two stalled commands, the failing initiator's and the other's, a CHECK CONDITION aborts.
  std::string aborted_by_failure() {
    disks->stall();
    const std::vector tasks{host->send(read_request(0, 1)), other->send(read_request(0, 1))};
    const auto failure = host->send({0, {0xff, 0, 0, 0, 0, 0}});
    EXPECT_TRUE(eventually([&] { return failure->answered || tasks[0]->abort_seen; }));
    disks->finish_all();
    EXPECT_EQ(failure->wait().sense_code(), SCST_SENSE_INVALID_OPCODE);
    return {tasks[0]->wait().aborted ? 'x' : '-', tasks[1]->wait().aborted ? 'x' : '-'};
  }
};

TEST_F(Control, DescriptorSenseKeepsPointersAndWideInformation) {
  start_with({.tst = 1, .d_sense = true});
  EXPECT_EQ(host->run(0, {0, 0, 0, 0, 0, 4}).sense, (Bytes{0x72, 5, 0x24, 0, 0, 0, 0, 8, 2, 6, 0, 0, 0xca, 0, 5, 0}));
  host->manage(SCST_LUN_RESET)->wait();
  EXPECT_EQ(host->run(0, kTestUnitReady).sense.at(0), 0x70);
  disks->on_parse = [](scst_cmd* cmd) {
    return scst_set_cmd_error_and_inf(cmd, SCST_SENSE_READ_ERROR, 1ULL << 40), SCST_CMD_STATE_DEFAULT;
  };
  EXPECT_EQ(host->run(0, kTestUnitReady).sense,
            (Bytes{0x72, 3, 0x11, 0, 0, 0, 0, 12, 0, 10, 0x80, 0, 0, 0, 1, 0, 0, 0, 0, 0}));
}

TEST_F(Control, SoftwareWriteProtectionRefusesWritesOnly) {
  start_with({.tst = 1, .swp = true});
  EXPECT_EQ(host->send(write_request(0, 1, 1))->wait().sense_code(), SCST_SENSE_SOFTWARE_WRITE_PROTECTED);
  EXPECT_TRUE(host->send(read_request(0, 1))->wait().good());
}

TEST_F(Control, TasGivesOtherInitiatorsAStatus) {
  start_with({.tst = 1, .tas = true});
  disks->stall();
  const auto own = host->send(read_request(0, 1));
  const auto foreign = other->send(read_request(0, 1));
  host->manage(SCST_LUN_RESET);
  ASSERT_TRUE(eventually([&] { return disks->aborts_seen == 2; }));
  disks->finish_all();
  EXPECT_TRUE(own->wait().aborted);
  EXPECT_EQ(foreign->wait().status, SCST_STATUS_TASK_ABORTED);
  EXPECT_TRUE(foreign->reply.data.empty());
}

TEST_F(Control, QerrAbortsWhatItsValueSays) {
  start_with({.tst = 0});
  EXPECT_EQ(aborted_by_failure(), "--");
  scst_dev_set_control(disks->newest, {.tst = 0, .qerr = 3});
  EXPECT_EQ(aborted_by_failure(), "x-");
  scst_dev_set_control(disks->newest, {.tst = 1, .qerr = 1});
  EXPECT_EQ(aborted_by_failure(), "x-");
  scst_dev_set_control(disks->newest, {.tst = 0, .qerr = 1});
  EXPECT_EQ(aborted_by_failure(), "xx");
  EXPECT_EQ(other->clear_attentions(0), Senses{SCST_SENSE_CLEARED_BY_ANOTHER_INITIATOR});
}

TEST_F(Control, BidirectionalCommandsMoveDataBothWays) {
  start();
  disks->on_exec = [](scst_cmd* cmd) {
    Bytes data(scst_cmd_get_bufflen(cmd));
    scst_cmd_get_data(cmd, data.data(), data.size());
    for (uint8_t& byte : data) ++byte;
    scst_cmd_put_data(cmd, data.data(), data.size());
    scst_cmd_done(cmd, SCST_CMD_STATE_DEFAULT, SCST_CONTEXT_SAME);
    return SCST_EXEC_COMPLETED;
  };
  Request request{0, block_cdb(0x53, 0, 2), SCST_DATA_BIDI, 1030, Bytes(1030, 4)};
  request.expected_bidi_length = 1000;
  const Reply reply = host->send(request)->wait();
  EXPECT_EQ(reply.data, Bytes(1000, 5));
  EXPECT_EQ(reply.residual, 6);
  EXPECT_EQ(reply.bidi_residual, -24);
  request.direction = SCST_DATA_WRITE;
  EXPECT_EQ(host->send(request)->wait().sense_code(), SCST_SENSE_INVALID_FIELD_IN_COMMAND_IU);
}

TEST_F(Control, SupportedCommandsComeFromBothTables) {
  start({}, [](scst_dev_type& type) {
    type.get_opcode = [](scst_cmd*, unsigned index, scst_opcode_descriptor* row) {
      *row = {0x08, false, 0, 6, {0, 0x1f, 0xff, 0xff, 0xff, 4}};
      return index == 0 ? 1 : -ENOENT;
    };
  });
  const auto ask = [&](uint8_t options, uint8_t opcode, uint8_t action) {
    return host->read(0, {0xa3, 0x0c, options, opcode, 0, action, 0, 0, 0x10, 0, 0, 0}, 4096);
  };
  EXPECT_EQ(ask(1, 0x08, 0).data, (Bytes{0, 3, 0, 6, 0x08, 0x1f, 0xff, 0xff, 0xff, 4}));
  EXPECT_EQ(ask(2, 0x5e, 3).data, (Bytes{0, 3, 0, 10, 0x5e, 3, 0, 0, 0, 0, 0, 0xff, 0xff, 4}));
  EXPECT_EQ(ask(2, 0xa3, 0x0a).data, (Bytes{0, 1, 0, 0}));  // the device is in no group
  EXPECT_EQ(ask(1, 0x5e, 0).sense_code(), SCST_SENSE_INVALID_FIELD_IN_CDB);
  EXPECT_EQ(ask(2, 0x08, 0).sense_code(), SCST_SENSE_INVALID_FIELD_IN_CDB);
  EXPECT_EQ((ask(0x80, 0, 0).data.size() - 4) * 8, (ask(0, 0, 0).data.size() - 4) * 20);
  EXPECT_EQ(host->read(0, {0xa3, 0x0d, 0, 0, 0, 0, 0, 0, 0, 4, 0, 0}, 4).data, (Bytes{0xda, 0, 0, 0}));
}

}  // namespace
}  // namespace scst::test
