// SPDX-License-Identifier: GPL-2.0
// Task attributes, and the ten task management functions.
#include "tests/unit/core/fixture.hpp"

namespace scst::test {
namespace {

class Tasks : public CoreTest {
 protected:
  // Two initiators, with a second disk at LUN 1.
  void start_pair(const std::string& second_params = "") {
    start();
    ASSERT_EQ(RamDisks::add("second", second_params), 0);
    ASSERT_EQ(port->map("second", 1), 0);
    host->clear_attentions(1);
    log_in(other, "iqn.other");
    disks->stall();
  }
  // Functions are looked at in order, so every earlier one has had its turn when this returns.
  void let_functions_run() { ASSERT_EQ(host->manage(SCST_CLEAR_ACA)->wait(), SCST_MGMT_STATUS_SUCCESS); }
  uint64_t next_in_handler() {
    scst_cmd* const cmd = disks->stalled.take();
    disks->stalled.put(cmd);
    return scst_cmd_get_tag(cmd);
  }
  // Which of four stalled commands a function aborts: the requester's at LUNs 0 and 1, then the other's.
  std::string aborted_by(int function, unsigned lun = 0) {
    const std::vector tasks{host->send(read_request(0, 1, 0)), host->send(read_request(0, 1, 1)),
                            other->send(read_request(0, 1, 0)), other->send(read_request(0, 1, 1))};
    const auto result = host->manage(function, lun);
    let_functions_run();
    disks->finish_all();
    EXPECT_EQ(result->wait(), SCST_MGMT_STATUS_SUCCESS);
    std::string aborted;
    for (const auto& task : tasks) aborted += task->wait().aborted ? 'x' : '-';
    return aborted;
  }
};

TEST_F(Tasks, OrderedWaitsForOlderAndHoldsUpYounger) {
  start_pair();
  host->send(read_request(0, 1));
  host->send(read_request(0, 1));
  const auto ordered = host->send(with(read_request(0, 1), SCST_CMD_QUEUE_ORDERED));
  const auto younger = host->send(read_request(0, 1));
  EXPECT_EQ(disks->stalled.size(), 2U);
  disks->finish();
  EXPECT_EQ(disks->stalled.size(), 1U);
  disks->finish();
  EXPECT_EQ(next_in_handler(), ordered->tag);
  EXPECT_EQ(disks->stalled.size(), 1U);
  disks->finish();
  EXPECT_EQ(next_in_handler(), younger->tag);
}

TEST_F(Tasks, HeadOfQueueAndInquiryPassDormantCommands) {
  start_pair();
  host->send(read_request(0, 1));
  host->send(with(read_request(0, 1), SCST_CMD_QUEUE_ORDERED));
  host->send(with(read_request(0, 1), SCST_CMD_QUEUE_HEAD_OF_QUEUE));
  EXPECT_EQ(disks->stalled.size(), 2U);
  EXPECT_TRUE(host->read(0, kInquiry, 36).good());
}

TEST_F(Tasks, AnOrderedWriteKeepsItsPlaceWhileItsDataIsLate) {
  start();
  Shelf waiting;
  port->on_ready = [&](scst_cmd* cmd) { return waiting.put(cmd), SCST_TGT_RES_SUCCESS; };
  host->send(with(write_request(0, 1, 5), SCST_CMD_QUEUE_ORDERED));
  const auto read = host->send(read_request(0, 1));
  TestPort::fetch_data(waiting.take());
  EXPECT_EQ(read->wait().data, Bytes(kBlock, 5));
}

TEST_F(Tasks, OnlyASharedTaskSetOrdersAcrossInitiators) {
  start_pair("shared=1");
  for (const unsigned lun : {0, 1}) {
    host->send(with(read_request(0, 1, lun), SCST_CMD_QUEUE_ORDERED));
    other->send(read_request(0, 1, lun));
  }
  EXPECT_EQ(disks->stalled.size(), 3U);
}

TEST_F(Tasks, AnAbortWaitsForTheStoreAndThenTheTransport) {
  start_pair();
  Shelf sending;
  port->on_xmit = [&](scst_cmd* cmd) { return sending.put(cmd), SCST_TGT_RES_SUCCESS; };
  const auto task = host->send(write_request(0, 1, 1));
  const auto first = host->abort(task->tag);
  const auto repeated = host->abort(task->tag);
  let_functions_run();
  EXPECT_TRUE(task->abort_seen);
  EXPECT_EQ(disks->aborts_seen, 1);
  EXPECT_FALSE(first->handlers_done || repeated->handlers_done);

  disks->finish();
  let_functions_run();
  EXPECT_TRUE(first->handlers_done);
  EXPECT_EQ(first->status, Function::kPending);

  TestPort::send_response(sending.take());
  EXPECT_EQ(first->wait(), SCST_MGMT_STATUS_SUCCESS);
  EXPECT_EQ(repeated->wait(), SCST_MGMT_STATUS_SUCCESS);
  EXPECT_TRUE(task->wait().aborted);
}

TEST_F(Tasks, AWriteAbortedWhileItsDataComesNeverLands) {
  start();
  Shelf waiting;
  port->on_ready = [&](scst_cmd* cmd) { return waiting.put(cmd), SCST_TGT_RES_SUCCESS; };
  const auto task = host->send(write_request(0, 1, 5));
  const auto abort = host->abort(task->tag);
  let_functions_run();
  TestPort::fetch_data(waiting.take());
  EXPECT_EQ(abort->wait(), SCST_MGMT_STATUS_SUCCESS);
  EXPECT_EQ(disks->byte_at(0), 0);
}

TEST_F(Tasks, ADormantCommandIsAbortedAtOnceAndFreesThoseBehindIt) {
  start_pair();
  host->send(read_request(0, 1));
  const auto ordered = host->send(with(write_request(0, 1, 1), SCST_CMD_QUEUE_ORDERED));
  host->send(read_request(0, 1));
  EXPECT_EQ(host->abort(ordered->tag)->wait(), SCST_MGMT_STATUS_SUCCESS);
  EXPECT_TRUE(eventually([&] { return disks->stalled.size() == 2; }));
  EXPECT_EQ(disks->byte_at(0), 0);
}

TEST_F(Tasks, UnknownTagsLunsAndFunctionsAreNamed) {
  start();
  EXPECT_EQ(host->abort(12345)->wait(), SCST_MGMT_STATUS_TASK_NOT_EXIST);
  EXPECT_EQ(host->manage(SCST_LUN_RESET, 9)->wait(), SCST_MGMT_STATUS_LUN_NOT_EXIST);
  EXPECT_EQ(host->manage(99)->wait(), SCST_MGMT_STATUS_FN_NOT_SUPPORTED);
  EXPECT_EQ(scst_rx_mgmt_fn_tag(host->session(), SCST_LUN_RESET, 0, 0, nullptr), -EINVAL);
}

struct Coverage {
  int function;
  const char* aborted;
  Senses requester_lun0, requester_lun1, other_lun0;
};

class Functions : public Tasks, public testing::WithParamInterface<Coverage> {};

TEST_P(Functions, AbortAndAnnounceExactlyWhatTheyCover) {
  start_pair();
  EXPECT_EQ(aborted_by(GetParam().function), GetParam().aborted);
  EXPECT_EQ(host->clear_attentions(0), GetParam().requester_lun0);
  EXPECT_EQ(host->clear_attentions(1), GetParam().requester_lun1);
  EXPECT_EQ(other->clear_attentions(0), GetParam().other_lun0);
}

const Senses kLunReset{SCST_SENSE_LUN_RESET};
const Senses kTargetReset{SCST_SENSE_TARGET_RESET};
const Senses kLoss{SCST_SENSE_NEXUS_LOSS};
INSTANTIATE_TEST_SUITE_P(Each, Functions,
                         testing::Values(Coverage{SCST_ABORT_TASK_SET, "x---", {}, {}, {}},
                                         Coverage{SCST_CLEAR_ACA, "----", {}, {}, {}},
                                         Coverage{SCST_CLEAR_TASK_SET, "x---", {}, {}, {}},
                                         Coverage{SCST_LUN_RESET, "x-x-", kLunReset, {}, kLunReset},
                                         Coverage{SCST_TARGET_RESET, "xxxx", kTargetReset, kTargetReset, kTargetReset},
                                         Coverage{SCST_NEXUS_LOSS_SESS, "xx--", kLoss, kLoss, {}},
                                         Coverage{SCST_ABORT_ALL_TASKS_SESS, "xx--", {}, {}, {}},
                                         Coverage{SCST_NEXUS_LOSS, "xxxx", kLoss, kLoss, kLoss},
                                         Coverage{SCST_ABORT_ALL_TASKS, "xxxx", {}, {}, {}}),
                         [](const auto& info) { return std::to_string(info.param.function); });

TEST_F(Tasks, ClearingASharedTaskSetTellsTheOthers) {
  start_pair("shared=1");
  EXPECT_EQ(aborted_by(SCST_CLEAR_TASK_SET, 1), "-x-x");
  EXPECT_EQ(other->clear_attentions(1), Senses{SCST_SENSE_CLEARED_BY_ANOTHER_INITIATOR});
  EXPECT_EQ(host->clear_attentions(1), Senses{});
}

TEST_F(Tasks, ALaterCommandIsNotCovered) {
  start_pair();
  host->send(read_request(0, 1));
  const auto function = host->manage(SCST_ABORT_TASK_SET);
  const auto later = host->send(read_request(0, 1));
  let_functions_run();
  disks->finish();
  EXPECT_EQ(function->wait(), SCST_MGMT_STATUS_SUCCESS);
  disks->finish();
  EXPECT_TRUE(later->wait().good());
}

TEST_F(Tasks, NothingOvertakesAResetThatWaitsForTheStore) {
  start_pair();
  other->send(write_request(0, 1, 1));
  const auto reset = host->manage(SCST_LUN_RESET);
  const auto newer = host->send(write_request(0, 1, 2));
  let_functions_run();
  EXPECT_EQ(disks->stalled.size(), 1U);
  EXPECT_TRUE(host->run(1, kTestUnitReady).good());
  disks->finish();
  EXPECT_EQ(reset->wait(), SCST_MGMT_STATUS_SUCCESS);
  EXPECT_EQ(newer->wait().sense_code(), SCST_SENSE_LUN_RESET);
}

TEST_F(Tasks, AStuckStoreDelaysOnlyItsOwnPartOfATargetReset) {
  start_pair();
  host->send(write_request(0, 1, 1, 1));
  const auto reset = host->manage(SCST_TARGET_RESET);
  let_functions_run();
  EXPECT_EQ(other->clear_attentions(0), kTargetReset);
  EXPECT_EQ(reset->status, Function::kPending);
  disks->finish();
  EXPECT_EQ(reset->wait(), SCST_MGMT_STATUS_SUCCESS);
  EXPECT_EQ(other->clear_attentions(1), kTargetReset);
}

TEST_F(Tasks, ALostNexusFreesItsHealthyReservationsDespiteAStuckStore) {
  start_pair();
  ASSERT_TRUE(host->run(0, kReserve).good());
  host->send(write_request(0, 1, 1, 1));
  host->manage(SCST_NEXUS_LOSS_SESS);
  let_functions_run();
  EXPECT_TRUE(other->run(0, kReserve).good());
}

TEST_F(Tasks, AResetDoesNotWaitForAnotherInitiatorsTransport) {
  start_pair();
  Shelf waiting;
  port->on_ready = [&](scst_cmd* cmd) { return waiting.put(cmd), SCST_TGT_RES_SUCCESS; };
  const auto task = other->send(write_request(0, 1, 1));
  EXPECT_EQ(host->manage(SCST_LUN_RESET)->wait(), SCST_MGMT_STATUS_SUCCESS);
  TestPort::fetch_data(waiting.take());
  EXPECT_TRUE(task->wait().aborted);
  EXPECT_EQ(disks->stalled.size(), 0U);
}

TEST_F(Tasks, AHandlerMayAnswerAFunctionItself) {
  start({}, [](scst_dev_type& type) {
    type.task_mgmt_fn = [](scst_mgmt_cmd* mcmd, scst_tgt_dev*) -> int {
      return scst_mgmt_cmd_get_fn(mcmd) == SCST_LUN_RESET ? SCST_MGMT_STATUS_FAILED : SCST_DEV_TM_NOT_COMPLETED;
    };
  });
  EXPECT_EQ(host->manage(SCST_LUN_RESET)->wait(), SCST_MGMT_STATUS_FAILED);
  EXPECT_EQ(host->clear_attentions(0), Senses{});
  EXPECT_EQ(host->manage(SCST_TARGET_RESET)->wait(), SCST_MGMT_STATUS_SUCCESS);
  EXPECT_EQ(host->clear_attentions(0), kTargetReset);
}

}  // namespace
}  // namespace scst::test
