// SPDX-License-Identifier: GPL-2.0
// Sessions, access groups, and changes under live initiators.
#include <future>

#include "core/base/pattern.hpp"
#include "tests/unit/core/fixture.hpp"

namespace scst::test {
namespace {

using Luns = std::vector<unsigned>;

TEST(Patterns, MatchAsDocumented) {
  EXPECT_TRUE(matches_pattern("iqn.HOST", "IQN.host"));
  EXPECT_FALSE(matches_pattern("iqn.host", "iqn.host2"));
  EXPECT_TRUE(matches_pattern("*", ""));
  EXPECT_TRUE(matches_pattern("a*b*c", "axbxbxc"));
  EXPECT_FALSE(matches_pattern("a*b*c", "axbxbxcx"));
  EXPECT_TRUE(matches_pattern("mx?", "mx1"));
  EXPECT_FALSE(matches_pattern("mx?", "mx"));
  EXPECT_TRUE(matches_pattern("!iqn.bad*", "iqn.good"));
  EXPECT_FALSE(matches_pattern("!iqn.bad*", "iqn.bad.one"));
  EXPECT_TRUE(matches_pattern("iqn.!bad", "iqn.good"));
  EXPECT_FALSE(matches_pattern("iqn.!bad", "eui.good"));
  EXPECT_FALSE(matches_pattern("*a*a*a*a*a*a*a*a*a*a*b", std::string(400, 'a')));
}

class Groups : public CoreTest {
 protected:
  static void create(const std::string& name, unsigned lun) {
    ASSERT_EQ(configure("ini_groups/mgmt", "create " + name), 0);
    ASSERT_EQ(configure("ini_groups/" + name + "/luns/mgmt", "add disk " + std::to_string(lun)), 0);
  }
  static int initiators(const std::string& group, const std::string& line) {
    return configure("ini_groups/" + group + "/initiators/mgmt", line);
  }
};

TEST_F(Groups, TheOldestMatchWinsAndLiveSessionsMove) {
  start();
  create("z", 1);
  create("a", 2);
  ASSERT_EQ(initiators("a", "add iqn.host"), 0);
  EXPECT_EQ(host->run(0, kTestUnitReady).sense_code(), SCST_SENSE_LUN_NOT_SUPPORTED);
  EXPECT_EQ(host->clear_attentions(2), (Senses{SCST_SENSE_POWER_ON_OR_RESET, SCST_SENSE_REPORTED_LUNS_CHANGED}));
  ASSERT_EQ(initiators("z", "add iqn.*"), 0);
  EXPECT_EQ(report_luns(*host), Luns{1});
  EXPECT_EQ(setting("sessions/iqn.host/luns/1/read_only"), "0\n");
  EXPECT_EQ(initiators("z", "add iqn.*"), -EEXIST);
  ASSERT_EQ(initiators("z", "move iqn.* a"), 0);
  EXPECT_EQ(report_luns(*host), Luns{2});
  EXPECT_EQ(setting("ini_groups/a/initiators/iqn.*"), "iqn.*\n");
  EXPECT_EQ(initiators("z", "del iqn.*"), -EINVAL);
  ASSERT_EQ(initiators("a", "clear"), 0);
  EXPECT_EQ(report_luns(*host), Luns{0});
}

TEST_F(Groups, AnEmptyGroupHidesTheTargetsOwnLuns) {
  start();
  ASSERT_EQ(configure("ini_groups/mgmt", "create none"), 0);
  ASSERT_EQ(initiators("none", "add iqn.other"), 0);
  EXPECT_FALSE(scst_initiator_has_luns(port->target(), "iqn.other"));
  EXPECT_TRUE(scst_initiator_has_luns(port->target(), "iqn.third"));
}

TEST_F(Groups, AMoveKeepsALunThatIsTheSame) {
  start();
  create("same", 0);
  ASSERT_TRUE(host->run(0, kReserve).good());
  ASSERT_EQ(initiators("same", "add iqn.host"), 0);
  EXPECT_EQ(host->clear_attentions(0), Senses{});
  log_in(other, "iqn.other");
  EXPECT_EQ(other->run(0, kTestUnitReady).status, SCST_STATUS_RESERVATION_CONFLICT);
}

TEST_F(Groups, OneInUseCannotBeDeleted) {
  start();
  create("g", 1);
  ASSERT_EQ(initiators("g", "add iqn.host"), 0);
  EXPECT_EQ(configure("ini_groups/mgmt", "del g"), -EBUSY);
  host->log_out();
  EXPECT_EQ(configure("ini_groups/mgmt", "del g"), 0);
  EXPECT_EQ(read_config("devices/disk/exported/export1/read_only"), "error 2");
}

TEST_F(Groups, DeletionClosesSessionsIfAskedTo) {
  static int closed;
  closed = 0;
  start([](auto& driver) { driver.close_session = [](scst_session*) { ++closed; }; }, {}, {0, 0, 0, true});
  create("g", 1);
  ASSERT_EQ(initiators("g", "add iqn.host"), 0);
  EXPECT_EQ(configure("ini_groups/mgmt", "del g"), 0);
  EXPECT_EQ(configure("sessions/iqn.host/force_close", "1"), 0);
  EXPECT_EQ(closed, 2);
}

using Changes = CoreTest;

TEST_F(Changes, ALunThatCannotBeAttachedIsNotAdded) {
  start();
  disks->attach_tgt_result = -EIO;
  EXPECT_EQ(port->map("disk", 1), -EIO);
  EXPECT_EQ(configure("luns/mgmt", "replace disk 0 read_only=1"), -EIO);
  EXPECT_EQ(setting("luns/1/read_only"), "error 2");
  EXPECT_EQ(setting("luns/0/read_only"), "0\n");
  EXPECT_EQ(host->clear_attentions(0), Senses{});
  EXPECT_TRUE(host->send(write_request(0, 1, 1))->wait().good());
}

TEST_F(Changes, ReplaceAnnouncesTheNewIdentityUnlessAskedNotTo) {
  start();
  ASSERT_EQ(RamDisks::add("new"), 0);
  ASSERT_EQ(configure("luns/mgmt", "replace new 0"), 0);
  EXPECT_EQ(host->clear_attentions(0), Senses{SCST_SENSE_INQUIRY_DATA_CHANGED});
  ASSERT_EQ(configure("luns/mgmt", "replace_no_ua disk 0"), 0);
  EXPECT_EQ(host->clear_attentions(0), Senses{});
  EXPECT_EQ(port->map("new", 0), -EEXIST);
}

TEST_F(Changes, AWriteStillWaitingForDataDoesNotReachAnUnmappedLun) {
  start();
  Shelf waiting;
  port->on_ready = [&](scst_cmd* cmd) { return waiting.put(cmd), SCST_TGT_RES_SUCCESS; };
  const auto task = host->send(write_request(0, 1, 5));
  ASSERT_EQ(configure("luns/mgmt", "clear"), 0);
  TestPort::fetch_data(waiting.take());
  EXPECT_EQ(task->wait().sense_code(), SCST_SENSE_LUN_NOT_SUPPORTED);
  EXPECT_EQ(disks->byte_at(0), 0);
}

TEST_F(Changes, ADeviceWithAStuckCommandIsDeletedAndDetachedLater) {
  start();
  disks->stall();
  const auto task = host->send(write_request(0, 1, 5));
  ASSERT_EQ(write_config("handlers/ram/mgmt", "del_device disk"), 0);
  EXPECT_EQ(report_luns(*host), Luns{});
  EXPECT_EQ(disks->devices, 1);
  EXPECT_EQ(RamDisks::add("disk"), -EBUSY);
  disks->finish();
  EXPECT_TRUE(task->wait().good());
  EXPECT_TRUE(eventually([] { return RamDisks::add("disk") == 0; }));
  EXPECT_EQ(disks->devices, 1);
}

TEST_F(Changes, UnregisteringADeviceReturnsAfterDetach) {
  start();
  const int id = scst_register_virtual_device(&disks->type, "plain");
  ASSERT_GT(id, 0);
  ASSERT_EQ(port->map("plain", 1), 0);
  scst_unregister_virtual_device(id);
  EXPECT_EQ(disks->devices, 1);
  EXPECT_EQ(disks->nexuses, 1);
}

class Sessions : public CoreTest {
 protected:
  // Lets `other` register from an atomic context, and keeps the registration from finishing until `proceed` is set.
  void start_slow_registration() {
    static std::shared_future<int> verdict;
    start();
    verdict = proceed.get_future();
    port->driver().get_initiator_port_transport_id = [](scst_session*, uint8_t**) { return verdict.get(); };
    other.emplace(*port, "iqn.other", true);
  }
  std::promise<int> proceed;
};

TEST_F(Sessions, HoldCommandsAndFunctionsUntilTheyAreReady) {
  start_slow_registration();
  const auto first = other->send({0, kTestUnitReady, SCST_DATA_NONE, 0, {}, SCST_CMD_QUEUE_ORDERED});
  const auto write = other->send(with(write_request(0, 1, 3), SCST_CMD_QUEUE_ORDERED));
  const auto read = other->send(read_request(0, 1));
  const auto function = other->manage(SCST_CLEAR_ACA);
  EXPECT_EQ(host->manage(SCST_CLEAR_ACA)->wait(), SCST_MGMT_STATUS_SUCCESS);
  EXPECT_FALSE(first->answered || function->handlers_done);
  proceed.set_value(0);
  EXPECT_EQ(first->wait().sense_code(), SCST_SENSE_POWER_ON_OR_RESET);
  EXPECT_EQ(read->wait().data, Bytes(kBlock, 3));
  EXPECT_EQ(function->wait(), SCST_MGMT_STATUS_SUCCESS);
  EXPECT_EQ(other->registration, 0);
}

TEST_F(Sessions, AnswerBusyIfTheirRegistrationFails) {
  start_slow_registration();
  const auto task = other->send(read_request(0, 1));
  proceed.set_value(-EIO);
  EXPECT_EQ(task->wait().status, SCST_STATUS_BUSY);
  EXPECT_EQ(other->registration, -EIO);
}

TEST_F(Sessions, CanBeUnregisteredBeforeTheyAreReady) {
  start_slow_registration();
  static std::atomic<bool> done;
  done = false;
  scst_session* const session = scst_register_session(port->target(), 1, "iqn.brief", nullptr, nullptr, nullptr);
  scst_unregister_session(session, 0, [](scst_session*) { done = true; });
  EXPECT_FALSE(done);
  proceed.set_value(0);
  EXPECT_TRUE(eventually([] { return done.load(); }));
}

TEST_F(Sessions, GetSafeAndDistinctDirectories) {
  start();
  const Initiator twin(*port, "iqn.host");
  const Initiator odd(*port, "../x\ny");
  const Initiator dots(*port, "..");
  const Initiator unnamed(*port, nullptr);
  EXPECT_EQ(setting("sessions/iqn.host_1/initiator_name"), "iqn.host\n");
  EXPECT_EQ(setting("sessions/.._x_y/initiator_name"), "../x?y\n");
  EXPECT_EQ(setting("sessions/_./initiator_name"), "..\n");
  EXPECT_EQ(setting("sessions/unnamed/commands"), "0\n");
}

TEST_F(Sessions, CountTheirCommands) {
  start();
  host->send(write_request(8, 8, 1))->wait();
  host->send(write_request(1, 2, 1))->wait();
  EXPECT_EQ(setting("sessions/iqn.host/write_cmd_count"), "2\n");
  EXPECT_EQ(setting("sessions/iqn.host/write_unaligned_cmd_count"), "1\n");
  EXPECT_EQ(setting("write_io_count_kb"), "5\n");
  EXPECT_EQ(configure("sessions/iqn.host/write_io_count_kb", "0"), 0);
  EXPECT_EQ(setting("write_io_count_kb"), "0\n");
}

TEST_F(Sessions, ComeAndGoWhileConfigurationIsLocked) {
  start();
  scst_config_lock();
  auto login =
      std::async(std::launch::async, [&] { return Initiator(*port, "iqn.other").read(0, kInquiry, 36).good(); });
  EXPECT_TRUE(login.get());
  scst_config_unlock();
}

}  // namespace
}  // namespace scst::test
