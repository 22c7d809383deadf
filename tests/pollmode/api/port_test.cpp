// SPDX-License-Identifier: GPL-2.0
#include <sys/eventfd.h>
#include <unistd.h>

#include <cstring>
#include <utility>

#include "tests/pollmode/api/rig.hpp"

namespace scst::test {
namespace {

class Ports : public testing::Test {
 protected:
  void write(uint32_t lba, const Bytes& data) {
    port_.send(block_cdb(0x2a, lba, data.size() / kBlock), SCTGT_XDIR_WRITE, data.size());
    port_.give_data(port_.wanting_data.take(), data);
    EXPECT_EQ(port_.finish(), kGood);
  }

  Bytes read(uint32_t lba, uint16_t count) {
    Bytes data;
    port_.send(block_cdb(0x28, lba, count), SCTGT_XDIR_READ, count * kBlock);
    EXPECT_EQ(port_.finish(&data), kGood);
    return data;
  }

  const Device device_{"ramdisk", "size_mb=4"};
  Port port_;
};

TEST_F(Ports, GoThroughThePhases) {
  port_.start("disk");
  const Bytes data = pattern(256 * kBlock, 1);
  sctgt_cmd_t* const cmd = port_.send(block_cdb(0x2a, 8, 256), SCTGT_XDIR_WRITE, data.size());
  ASSERT_EQ(port_.wanting_data.take(), cmd);
  EXPECT_EQ(cmd->phase, SCTGT_SCPH_R2T);
  EXPECT_EQ(cmd->sgl, 32);
  port_.give_data(cmd, data);
  ASSERT_EQ(port_.responses.take(), cmd);
  EXPECT_EQ(cmd->phase, SCTGT_SCPH_XMIT);
  EXPECT_EQ(cmd->len, 0);
  port_.free(cmd);
  EXPECT_TRUE(read(8, 256) == data);
}

TEST_F(Ports, GetOnePieceIfTheyAsk) {
  port_.max_sgl = 1;
  port_.start("disk");
  const Bytes data = pattern(100 * kBlock, 2);
  write(3, data);
  port_.send(block_cdb(0x28, 3, 100), SCTGT_XDIR_READ, data.size());
  sctgt_cmd_t* const cmd = port_.responses.take();
  ASSERT_EQ(cmd->sgl, 1);
  EXPECT_EQ(std::memcmp(cmd->buffer, data.data(), data.size()), 0);
  port_.free(cmd);
}

TEST_F(Ports, HavePrivateSpaceAndALimit) {
  static int alive;
  port_.cmd_ext_sz = 1000;
  port_.cmd_ext_constructor = [](sctgt_cmd_t* cmd) { std::memset(cmd->ext, ++alive, 1000); };
  port_.cmd_ext_destructor = [](sctgt_cmd_t* /*cmd*/) { --alive; };
  port_.start("disk");
  EXPECT_EQ(sctgt_cmd_alloc(&port_), nullptr) << "this thread has no queue";
  on_core(port_.core, [&] {
    std::vector<sctgt_cmd_t*> all;
    while (sctgt_cmd_t* const cmd = sctgt_cmd_alloc(&port_)) all.push_back(cmd);
    EXPECT_EQ(all.size(), port_.max_cmds);
    for (uint8_t number = 0; sctgt_cmd_t* const cmd : all) {
      EXPECT_EQ(Bytes(static_cast<uint8_t*>(cmd->ext), static_cast<uint8_t*>(cmd->ext) + 1000), Bytes(1000, ++number));
    }
    for (sctgt_cmd_t* const cmd : all) sctgt_cmd_free(cmd);
  });
  EXPECT_EQ(alive, 0);
}

TEST_F(Ports, AWriteThatFailsOrIsAbortedLeavesNoTrace) {
  port_.start("disk");
  const Bytes old = pattern(8 * kBlock, 3);
  write(0, old);
  port_.send(block_cdb(0x2a, 0, 8), SCTGT_XDIR_WRITE, old.size());
  port_.give_data(port_.wanting_data.take(), Bytes(old.size(), 9), -EIO);
  EXPECT_EQ(port_.finish(), kCheckCondition);

  port_.send(block_cdb(0x2a, 0, 8), SCTGT_XDIR_WRITE, old.size(), 77);
  std::memset(port_.wanting_data.take()->buffer, 9, old.size());
  EXPECT_EQ(port_.manage(SCTGT_TMC_ABORT_TASK, 77), SCTGT_TMR_COMPLETE);
  EXPECT_EQ(port_.released_tags.take(), 77);

  port_.send(block_cdb(0x2a, 0, 8), SCTGT_XDIR_WRITE, old.size());
  port_.free(port_.wanting_data.take());
  EXPECT_EQ(read(0, 8), old);
}

TEST_F(Ports, AReadThatIsSlowToLeaveStaysWhole) {
  port_.start("disk");
  const Bytes old = pattern(8 * kBlock, 4);
  write(0, old);
  port_.send(block_cdb(0x28, 0, 8), SCTGT_XDIR_READ, old.size());
  sctgt_cmd_t* const slow = port_.responses.take();
  write(1, Bytes(kBlock, 1));
  write(0, Bytes(old.size(), 2));
  EXPECT_EQ(std::memcmp(slow->buffer, old.data(), old.size()), 0);
  port_.free(slow);
}

TEST_F(Ports, LoseTheSessionThatTheOperatorCloses) {
  port_.start("disk");
  port_.send(block_cdb(0x2a, 0, 1), SCTGT_XDIR_WRITE, kBlock, 5);
  sctgt_session_t* const session = port_.wanting_data.take()->session;
  on_core(port_.core, [&] { EXPECT_EQ(sctgt_session_lookup_create(&port_, "host"), session); });
  set("targets/test/test/sessions/host/force_close", "1");
  EXPECT_EQ(port_.released_tags.take(), 5);
  on_core(port_.core, [&] {
    sctgt_cmd_t* const cmd = sctgt_cmd_alloc(&port_);
    cmd->cdb_len = 6;
    EXPECT_EQ(sctgt_cmd_recv(cmd, session), -ENOTCONN);
    sctgt_cmd_free(cmd);
    sctgt_session_put(session);
  });
  EXPECT_EQ(port_.released_sessions.take(), port_.core);
  port_.take_attentions();
}

TEST_F(Ports, CanHaveAQueueOnEachCore) {
  port_.mcp = 1;
  port_.start("disk");
  write(0, Bytes(kBlock, 5));
  port_.core = 0;
  port_.host = "other";
  port_.take_attentions();
  EXPECT_EQ(read(0, 1), Bytes(kBlock, 5));
  port_.send(block_cdb(0x2a, 0, 1), SCTGT_XDIR_WRITE, kBlock, 6);
  port_.wanting_data.take();
  ASSERT_EQ(sctgt_port_unregister(&port_), 0);
  EXPECT_EQ(port_.released_tags.take(), 6);
  EXPECT_EQ(port_.released_sessions.take() + port_.released_sessions.take(), last_core());
}

TEST_F(Ports, AreToldWhenTheyAreSwitched) {
  static std::vector<sctgt_ptctl_t> told;
  port_.ptype = SCTGT_PT_FCP;
  port_.host = "11:22:33:44:55:66";
  port_.control = [](sctgt_port_t* /*port*/, sctgt_ptctl_t what) { return told.push_back(what), 0; };
  port_.start("disk");
  on_core(port_.core, [&] { EXPECT_EQ(sctgt_session_lookup_create(&port_, "no WWN"), nullptr); });
  set("targets/test/test/enabled", "0");
  on_core(port_.core, [&] { EXPECT_EQ(sctgt_session_lookup_create(&port_, "11:22"), nullptr); });
  EXPECT_EQ(told, (std::vector{SCTGT_PTCTL_ENABLE, SCTGT_PTCTL_DISABLE}));
}

TEST_F(Ports, LetTheirCoreSleepOnADescriptor) {
  static const int bell = eventfd(0, EFD_NONBLOCK);
  static std::atomic<unsigned> polls;
  static Mailbox<int> heard_on;
  port_.poll = 1;
  port_.wake_fd = [](sctgt_port_t* /*port*/) { return bell; };
  port_.poll_cmd = [](sctgt_port_t* /*port*/) {
    ++polls;
    if (eventfd_t rings = 0; eventfd_read(bell, &rings) == 0) heard_on.put(sctgt_this_core());
  };
  port_.start("disk");
  for (int round = 0; round < 3; ++round) {
    unsigned seen = 0;
    for (int look = 0; look < 600 && std::exchange(seen, polls) != polls; ++look) usleep(50'000);
    EXPECT_EQ(seen, polls) << "the core does not sleep";
    eventfd_write(bell, 1);
    EXPECT_EQ(heard_on.take(), port_.core);
  }
}

TEST_F(Ports, AreChecked) {
  const auto refusal = [](const std::function<void(Port&)>& spoil) {
    Port port;
    spoil(port);
    return sctgt_port_register(&port) < 0 ? std::string(sctgt_last_error()) : "";
  };
  EXPECT_EQ(refusal([](Port& port) { port.max_cmds = 0; }), "max_cmds must be from 1 to 65536");
  EXPECT_EQ(refusal([](Port& port) { port.cpu_id = 64; }), "cpu_id is not the number of a polling core");
  EXPECT_EQ(refusal([](Port& port) { std::strcpy(port.name, "iscsi"); }), "cannot add the driver iscsi: File exists");
  EXPECT_NE(refusal([](Port& port) { std::strcpy(port.name, "a b"); }), "");
  EXPECT_NE(refusal([](Port& port) { port.release_cmd = nullptr; }), "");
  EXPECT_NE(refusal([](Port& port) { port.max_cmds = port.cmd_ext_sz = 65536; }).find("no memory"), std::string::npos);
  EXPECT_EQ(refusal([](Port& port) { port.control = [](sctgt_port_t*, sctgt_ptctl_t) { return -EIO; }; }),
            "the port has refused, with error -5");
  EXPECT_EQ(refusal([](Port& /*port*/) {}), "");
}

}  // namespace
}  // namespace scst::test
