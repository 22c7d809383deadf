// SPDX-License-Identifier: GPL-2.0
// What particular initiators do, replayed. iPXE's way through CHAP is that of every Chap test in login_test.cpp.
#include <set>

#include "core/os/posix/host.hpp"
#include "tests/unit/iscsi/fixture.hpp"

namespace scst::test {
namespace {

constexpr uint8_t kAbortTask = 1;

class Quirks : public IscsiTest {
 protected:
  Quirks() { set(kTarget + "NopInInterval", "0"); }

  static Pdu start_write(Client& client) {
    Pdu command = client.command(kScriptedLun, write10(0, 1), kFinal | kWrite, 512).with(Bytes(512, 0xee));
    client.send(command);
    return command;
  }
};

TEST_F(Quirks, EsxiRepeatsAnAbortAndAbortsUnknownTags) {
  const auto client = session();
  const Pdu finished = client->command(kScriptedLun, Bytes(6));
  client->exchange(finished);
  disk.holds_execution = true;
  const Pdu slow = start_write(*client);
  ASSERT_TRUE(eventually([&] { return disk.held() == 1; }));

  std::set<uint32_t> unanswered;
  for (int i = 0; i < 5; ++i) {
    const Pdu abort = client->task_request(kAbortTask, kScriptedLun, &slow);
    client->send(abort);
    unanswered.insert(abort.tag());
    const Pdu unknown = client->task_request(kAbortTask, kScriptedLun, &finished);
    const Pdu answer = client->exchange(unknown);
    EXPECT_EQ(answer.tag(), unknown.tag());
    EXPECT_EQ(answer.code(), 1);
  }
  disk.release();
  while (!unanswered.empty()) {
    const Pdu answer = client->receive();
    ASSERT_EQ(answer.opcode(), kTaskResponse);
    ASSERT_EQ(unanswered.erase(answer.tag()), 1);
    EXPECT_EQ(answer.code(), 0);
  }
  const Pdu late = client->exchange(client->task_request(kAbortTask, kScriptedLun, &slow));
  EXPECT_EQ(late.code(), 1);
  EXPECT_EQ(late.window(), 32);
  EXPECT_EQ(client->run(kScriptedLun, Bytes(6)).status, 0);
}

TEST_F(Quirks, EsxiChecksResidualsOfWritesThatMixImmediateDataAndDataOut) {
  const auto client = session({{"FirstBurstLength", "4096"}, {"MaxBurstLength", "4096"}});
  client->segment = 1000;
  for (const int expected : {16384, 16384 + 1, 16384 + 9000, 16384 - 512, 4096}) {
    for (const auto& [immediate, unsolicited] : {std::pair{512, 0}, {700, 4096}, {4096, 0}, {0, 4096}}) {
      SCOPED_TRACE(testing::Message() << expected << " " << immediate << " " << unsolicited);
      const Bytes data = pattern(expected, expected + immediate);
      const Result result = client->write(kFileLun, write10(0, 32), data, immediate, unsolicited);
      EXPECT_EQ(result.status, 0);
      EXPECT_EQ(result.residual, expected - 16384);
      EXPECT_EQ(result.pdus.back().flags(), kFinal | (expected > 16384 ? 2 : 0) | (expected < 16384 ? 4 : 0));
      const size_t written = std::min(expected, 16384);
      EXPECT_EQ(client->read(kFileLun, read10(0, written / 512), written).data, part(data, 0, written));
    }
  }
}

TEST_F(Quirks, EsxiScansAbsentLuns) {
  const auto client = session();
  // Into a new period of the log's rate limit, which would hide the lines.
  posix::advance_clock(5000);
  testing::internal::CaptureStderr();
  for (unsigned lun = 2; lun < 256; ++lun) {
    const Result inquiry = client->read(lun, {0x12, 0, 0, 0, 36, 0}, 36);
    EXPECT_EQ(part(inquiry.data, 0, 1), Bytes{0x7f});
    const Result capacity = client->read(lun, {0x25}, 8);
    EXPECT_EQ(capacity.sense, 0x052500);
    EXPECT_EQ(capacity.residual, 8);
  }
  EXPECT_EQ(testing::internal::GetCapturedStderr(), "");
}

TEST_F(Quirks, OpenIscsiPingsWhileTheStoreIsStalled) {
  const auto client = session();
  disk.holds_execution = true;
  for (int i = 0; i < 32; ++i) start_write(*client);
  for (int seconds = 0; seconds < 150; seconds += 5) {
    ASSERT_TRUE(client->ping());
    posix::advance_clock(5000);
  }
  EXPECT_EQ(disk.held(), 32);
  disk.release();
  for (int i = 0; i < 32; ++i) EXPECT_EQ(client->finish().status, 0);
}

// scstadmin enables the targets and then the driver.
TEST_F(Quirks, OpenIscsiRetriesThroughStartUp) {
  Client early(port);
  // Connections are accepted in order, so this shows that the early one has been.
  ASSERT_TRUE(session()->ping());
  set(kDriver + "enabled", "0");
  set(kDriver + "mgmt", std::string("del_target ") + kTargetName);
  EXPECT_EQ(early.log_in().login_status(), 0x0301);
  EXPECT_FALSE(Client(port).connected());

  set(kDriver + "mgmt", std::string("add_target ") + kTargetName);
  set(kDriver + "enabled", "1");
  EXPECT_EQ(Client(port).log_in().login_status(), 0x0301) << "no LUNs yet";
  set(kTarget + "luns/mgmt", "add file 0");
  EXPECT_EQ(Client(port).log_in().login_status(), 0x0301);
  set(kTarget + "enabled", "1");
  EXPECT_EQ(Client(port).log_in().login_status(), 0);
}

TEST_F(Quirks, QemuIsThrottledByTheWindowAndNeverBounced) {
  constexpr size_t kCommands = 128;
  const auto client = session();
  disk.holds_execution = true;
  size_t sent = 0;
  const auto fill_window = [&](const Pdu& news) {
    for (; sent < kCommands && static_cast<int32_t>(news.get(32) - client->cmd_sn) >= 0; ++sent) start_write(*client);
  };
  fill_window(client->exchange(client->request(kNopOut | kImmediate)));
  EXPECT_EQ(sent, 32);
  while (sent < kCommands) {
    ASSERT_TRUE(as_time_passes([&] { return client->has_input(); }));
    const Pdu news = client->receive(true);
    ASSERT_EQ(news.opcode(), kNopIn);
    fill_window(news);
  }
  disk.release();
  for (size_t i = 0; i < kCommands; ++i) EXPECT_EQ(client->finish().status, 0);
}

}  // namespace
}  // namespace scst::test
