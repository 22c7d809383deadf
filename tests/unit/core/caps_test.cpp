// SPDX-License-Identifier: GPL-2.0
// max_iops and max_kb_per_sec. At 1 KiB a second, a long command waits for minutes: no test depends on
// time.
#include <random>

#include "core/qos/pace.hpp"
#include "core/topology/session.hpp"
#include "tests/unit/core/fixture.hpp"

namespace scst::test {
namespace {

TEST(Pace, KeepsItsRateAtAnySizeThoughTheTimerIsLate) {
  constexpr uint64_t kSecond = 1'000'000'000;
  std::mt19937 random(1);
  for (const uint64_t rate : {1U << 20, 100U << 20}) {
    for (const uint32_t size : {512U, 4096U, 65536U, 1U << 20}) {
      Pace pace;
      uint64_t now = 5 * kSecond;
      pace.set(rate, now);
      uint64_t moved = 0;
      for (; now < 105 * kSecond; now += pace.wait_ns(now) + random() % 30'000'000) {
        for (; pace.wait_ns(now) == 0; moved += size) pace.spend(size, now);
      }
      EXPECT_NEAR(static_cast<double>(moved) / 100 / static_cast<double>(rate), 1, 0.011) << rate << " " << size;
    }
  }
}

TEST(Pace, SavesUpNoMoreThanItsCredit) {
  constexpr uint64_t kLater = 3'600'000'000'000;
  Pace pace;
  pace.set(1000, 0);
  unsigned burst = 0;
  for (; pace.wait_ns(kLater) == 0; ++burst) pace.spend(1, kLater);
  EXPECT_EQ(burst, 101);
}

class CapsTest : public CoreTest {
 protected:
  const std::string kDeviceCap = "devices/disk/max_kb_per_sec";
  const std::string kGroupCap = std::string(TestPort::kPath) + "ini_groups/slow/max_kb_per_sec";

  void SetUp() override {
    start();
    ASSERT_EQ(RamDisks::add("second"), 0);
    ASSERT_EQ(port->map("second", 1), 0);
    ASSERT_EQ(configure("ini_groups/mgmt", "create slow"), 0);
    ASSERT_EQ(configure("ini_groups/slow/luns/mgmt", "add disk 0"), 0);
    ASSERT_EQ(configure("ini_groups/slow/initiators/mgmt", "add iqn.other"), 0);
    log_in(other, "iqn.other");
    host->clear_attentions(0);
    host->clear_attentions(1);
  }

  // Returns a command that waits.
  static std::shared_ptr<Task> exhaust(const std::string& cap, Initiator& initiator) {
    EXPECT_EQ(write_config(cap, "1"), 0);
    auto task = initiator.send(write_request(1, 2048, 9));
    EXPECT_TRUE(scst_cmd_waits_for_cap(task->cmd));
    return task;
  }
};

TEST_F(CapsTest, AreSavedOnlyWhenSetAndRefuseNonsense) {
  EXPECT_EQ(read_config("devices/disk/max_iops"), "0\n");
  EXPECT_EQ(write_config("devices/disk/max_iops", "500"), 0);
  std::string reason;
  for (const char* bad : {"-1", "10M", "10000001"})
    EXPECT_EQ(write_config("devices/disk/max_iops", bad, &reason), -EINVAL);
  EXPECT_NE(reason.find("max_iops"), std::string::npos);
  EXPECT_EQ(read_config("devices/disk/max_iops"), "500\n[key]\n");
  EXPECT_EQ(write_config("devices/disk/max_iops", ":default:"), 0);
  EXPECT_EQ(read_config("devices/disk/max_iops"), "0\n");
}

TEST_F(CapsTest, ADevicesCapDelaysOnlyItsOwnReadsAndWrites) {
  const auto delayed = exhaust(kDeviceCap, *host);
  const auto also_delayed = other->send(read_request(0, 2048));
  EXPECT_TRUE(scst_cmd_waits_for_cap(also_delayed->cmd));
  EXPECT_TRUE(host->run(0, kTestUnitReady).good());
  EXPECT_TRUE(host->send(read_request(0, 1, 1))->wait().good());
  EXPECT_NE(read_config("trace_cmds").find("where=cap"), std::string::npos);
  EXPECT_EQ(disks->byte_at(1), 0);

  EXPECT_EQ(write_config(kDeviceCap, "100000"), 0);
  EXPECT_TRUE(delayed->wait().good());
  EXPECT_TRUE(also_delayed->wait().good());
  EXPECT_EQ(disks->byte_at(1), 9);
  EXPECT_EQ(read_field("devices/disk/statistics", "capped"), "2");
}

TEST_F(CapsTest, AGroupsCapSparesTheOthersOnItsDevice) {
  const auto delayed = exhaust(kGroupCap, *other);
  EXPECT_TRUE(host->send(read_request(0, 2048))->wait().good());
  EXPECT_FALSE(delayed->answered);
  EXPECT_EQ(write_config(kGroupCap, "0"), 0);
  EXPECT_TRUE(delayed->wait().good());
}

TEST_F(CapsTest, ACommandPassesBoth) {
  ASSERT_EQ(write_config(kDeviceCap, "1"), 0);
  const auto delayed = exhaust(kGroupCap, *other);
  EXPECT_EQ(write_config(kGroupCap, "0"), 0);
  EXPECT_TRUE(other->run(0, kTestUnitReady).good());
  EXPECT_FALSE(delayed->answered);
  EXPECT_EQ(write_config(kDeviceCap, "0"), 0);
  EXPECT_TRUE(delayed->wait().good());
  EXPECT_EQ(read_field("devices/disk/statistics", "capped"), "1");
}

TEST_F(CapsTest, ARefusedCommandCostsNothing) {
  ASSERT_EQ(write_config(kDeviceCap, "1"), 0);
  Request wrong = read_request(0, 2048);
  wrong.cdb.back() = 0x04;  // NACA
  EXPECT_FALSE(host->send(wrong)->wait().good());
  EXPECT_EQ(read_field("devices/disk/statistics", "capped"), "0");
}

TEST_F(CapsTest, NeitherAHugeCommandNorADeepQueueHoldsAnotherInitiatorUp) {
  std::vector tasks{exhaust(kDeviceCap, *host)};
  while (tasks.size() < 1000) tasks.push_back(host->send(read_request(0, 1)));
  EXPECT_TRUE(other->send(read_request(0, 1))->wait().good());
  EXPECT_FALSE(tasks.front()->answered);
  EXPECT_EQ(write_config(kDeviceCap, "0"), 0);
  for (const auto& task : tasks) ASSERT_TRUE(task->wait().good());
}

TEST_F(CapsTest, AVerifyPaysForTheBlocksThatItReads) {
  ASSERT_EQ(write_config(kDeviceCap, "1"), 0);
  const auto verify = host->send({0, block_cdb(0x2f, 0, 2048)});
  EXPECT_TRUE(scst_cmd_waits_for_cap(verify->cmd));
  EXPECT_EQ(write_config(kDeviceCap, "0"), 0);
  verify->wait();
}

TEST_F(CapsTest, TheOperatorNeverWaitsForOne) {
  for (const auto& [file, on, off] : {std::array{"suspend", "60", "-1"}, {"devices/disk/block", "1 1", "0"}}) {
    const auto delayed = exhaust(kGroupCap, *other);
    EXPECT_EQ(write_config(file, on), 0);
    EXPECT_TRUE(delayed->wait().good());
    EXPECT_EQ(write_config(file, off), 0);
  }
  const auto unmapped = exhaust(kGroupCap, *other);
  ASSERT_EQ(configure("ini_groups/slow/luns/mgmt", "del 0"), 0);
  EXPECT_EQ(unmapped->wait().sense_code(), SCST_SENSE_LUN_NOT_SUPPORTED);
}

TEST_F(CapsTest, TaskManagementDoesNotWait) {
  for (const std::string& cap : {kGroupCap, kDeviceCap}) {
    const auto delayed = exhaust(cap, *other);
    EXPECT_EQ(other->abort(delayed->tag)->wait(), SCST_MGMT_STATUS_SUCCESS);
    EXPECT_TRUE(delayed->wait().aborted);
    EXPECT_EQ(write_config(cap, "0"), 0);
  }
  EXPECT_EQ(disks->byte_at(1), 0);
}

TEST_F(CapsTest, DeletingTheGroupOrTheDeviceEndsTheWait) {
  const auto in_group = exhaust(kGroupCap, *other);
  ASSERT_EQ(configure("ini_groups/slow/initiators/mgmt", "clear"), 0);
  ASSERT_EQ(configure("ini_groups/mgmt", "del slow"), 0);
  EXPECT_EQ(in_group->wait().sense_code(), SCST_SENSE_REPORTED_LUNS_CHANGED);
  const auto at_device = exhaust(kDeviceCap, *host);
  ASSERT_EQ(write_config("handlers/ram/mgmt", "del_device disk"), 0);
  EXPECT_EQ(at_device->wait().sense_code(), SCST_SENSE_LUN_NOT_SUPPORTED);
}

TEST_F(CapsTest, PastTheLunsBoundTheAnswerIsTaskSetFull) {
  std::vector tasks{exhaust(kDeviceCap, *host)};
  while (tasks.size() < Session::kMaxCommandsPerLun) tasks.push_back(host->send(read_request(0, 1)));
  EXPECT_EQ(host->send(read_request(0, 1))->wait().status, SCST_STATUS_TASK_SET_FULL);
  EXPECT_EQ(write_config(kDeviceCap, "0"), 0);
  for (const auto& task : tasks) ASSERT_TRUE(task->wait().good());
}

}  // namespace
}  // namespace scst::test
