// SPDX-License-Identifier: GPL-2.0
// I/O, task management, logins and changes all at once, seeded.
#include <random>
#include <thread>

#include "tests/unit/core/fixture.hpp"

namespace scst::test {
namespace {

using Stress = CoreTest;

// Each initiator owns a few blocks. After a good write they hold its value, and after a failed one the old value.
void run_initiator(TestPort& port, RamDisks& disks, unsigned index) {
  constexpr unsigned kDepth = 8;
  constexpr scst_exec_context kContexts[] = {SCST_CONTEXT_DIRECT, SCST_CONTEXT_DIRECT_ATOMIC, SCST_CONTEXT_TASKLET,
                                             SCST_CONTEXT_THREAD};
  std::mt19937 random(index);
  std::optional<Initiator> host;
  for (int round = 0; round < 300; ++round) {
    if (round % 50 == 0) host.emplace(port, ("iqn.stress" + std::to_string(index)).c_str(), random() % 2 == 0);
    std::vector<std::shared_ptr<Task>> tasks;
    Bytes before;
    const auto fill = static_cast<uint8_t>(round % 250 + 1);
    for (unsigned slot = 0; slot < kDepth; ++slot) {
      before.push_back(disks.byte_at(index * kDepth + slot));
      Request request = write_request(index * kDepth + slot, 1, fill, random() % 2);
      request.context = kContexts[random() % 4];
      request.queue_type = static_cast<scst_cmd_queue_type>(random() % 4);
      request.stop_after_preprocessing = random() % 2 == 0;
      tasks.push_back(host->send(request));
    }
    if (const int function = static_cast<int>(random() % 30); function <= SCST_ABORT_ALL_TASKS) {
      (function == SCST_ABORT_TASK ? host->abort(tasks[random() % kDepth]->tag) : host->manage(function))->wait();
    }
    for (unsigned slot = 0; slot < kDepth; ++slot) {
      const Reply& reply = tasks[slot]->wait();
      const uint8_t now = disks.byte_at(index * kDepth + slot);
      EXPECT_TRUE(reply.aborted ? now == fill || now == before[slot] : now == (reply.good() ? fill : before[slot]));
    }
  }
}

TEST_F(Stress, LosesNoAcknowledgedWriteAndLeaksNothing) {
  start();
  disks->on_exec = [&](scst_cmd* cmd) -> int {
    if (scst_cmd_get_tag(cmd) % 2 == 0 && !scst_cmd_may_block(cmd)) return SCST_EXEC_WOULD_BLOCK;
    if (scst_check_local_events(cmd) == 0) return disks->execute(cmd);
    scst_cmd_done(cmd, SCST_CMD_STATE_DEFAULT, SCST_CONTEXT_SAME);
    return SCST_EXEC_COMPLETED;
  };
  std::atomic<bool> running = true;
  std::thread administrator([&] {
    while (running) {
      EXPECT_EQ(RamDisks::add("passing", "shared=1"), 0);
      EXPECT_EQ(port->map("passing", 1), 0);
      EXPECT_EQ(configure("ini_groups/mgmt", "create g"), 0);
      EXPECT_EQ(configure("ini_groups/g/luns/mgmt", "add disk 0"), 0);
      EXPECT_EQ(configure("ini_groups/g/initiators/mgmt", "add iqn.stress1"), 0);
      EXPECT_NE(setting("write_cmd_count").substr(0, 5), "error");
      EXPECT_EQ(configure("ini_groups/g/initiators/mgmt", "clear"), 0);
      EXPECT_EQ(configure("ini_groups/mgmt", "del g"), 0);
      EXPECT_EQ(write_config("handlers/ram/mgmt", "del_device passing"), 0);
    }
  });
  std::vector<std::thread> initiators;
  for (unsigned index = 0; index < 3; ++index)
    initiators.emplace_back(run_initiator, std::ref(*port), std::ref(*disks), index);
  for (std::thread& initiator : initiators) initiator.join();
  running = false;
  administrator.join();
}

}  // namespace
}  // namespace scst::test
