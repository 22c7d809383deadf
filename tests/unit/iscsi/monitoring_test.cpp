// SPDX-License-Identifier: GPL-2.0
// Refused logins, and the command window under a cap.
#include "tests/unit/iscsi/fixture.hpp"

namespace scst::test {
namespace {

TEST_F(IscsiTest, ARefusedLoginIsKeptWithItsCause) {
  Client lost(port);
  lost.target = "iqn.2026-01.org.example:typo";
  EXPECT_EQ(lost.log_in().login_status(), 0x0203);
  EXPECT_EQ(read_field("refused_logins/0", "target"), lost.target);
  EXPECT_EQ(read_field("refused_logins/0", "cause"), "unknown_target");

  set(kTarget + "luns/mgmt", "clear");
  EXPECT_EQ(Client(port).log_in().login_status(), 0x0203);
  EXPECT_EQ(read_field("refused_logins/1", "initiator"), kInitiatorName);
  EXPECT_EQ(read_field("refused_logins/1", "reason"), "the initiator has no LUNs");
  EXPECT_EQ(read_config("refused_logins/totals"),
            "unknown_target 1\nnot_allowed 1\nauthentication 0\nunavailable 0\nresources 0\nprotocol 0\n");
}

TEST_F(IscsiTest, CappedCommandsLeaveTheWindowAtOnce) {
  constexpr unsigned kWindow = 4;
  set(kTarget + "QueuedCommands", std::to_string(kWindow));
  const auto client = session();
  set("devices/scripted/max_kb_per_sec", "1");
  client->send(client->command(kScriptedLun, read10(0, 2048), kFinal | kRead, 1 << 20));

  const Bytes block = pattern(512, 1);
  for (unsigned i = 0; i < 2 * kWindow; ++i) {
    client->send(client->command(kScriptedLun, read10(0, 1), kFinal | kRead, 512));
    client->send(client->command(kScriptedLun, write10(i, 1), kFinal | kWrite, 512).with(block));
  }
  // It would be outside the window, and ignored, if any of them had kept its place.
  EXPECT_EQ(client->read(kFileLun, read10(0, 1), 512).status, 0);
  EXPECT_TRUE(client->ping());
  set("devices/scripted/max_kb_per_sec", "0");
  for (unsigned answered = 0; answered <= 4 * kWindow;) {
    const Pdu pdu = client->receive();
    ASSERT_TRUE(pdu.opcode() == kDataIn || pdu.opcode() == kResponse);
    if (pdu.opcode() == kResponse || (pdu.flags() & 1) != 0) ++answered;
    EXPECT_EQ(pdu.header[3], SCST_STATUS_GOOD);
  }
  EXPECT_EQ(disk.contents(size_t{512} * (2 * kWindow - 1), 512), block);
}

}  // namespace
}  // namespace scst::test
