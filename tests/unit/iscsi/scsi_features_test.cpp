// SPDX-License-Identifier: GPL-2.0
// Bidirectional commands, extended CDBs, asynchronous events, and aborts that the session did not ask for.
#include "tests/unit/iscsi/fixture.hpp"
#include "tests/unit/iscsi/mirror_disk.hpp"

namespace scst::test {
namespace {

constexpr uint8_t kAsyncMessage = 0x32;
constexpr uint8_t kReadOverflow = 0x10;
constexpr uint8_t kReadUnderflow = 0x08;

Bytes joined(Bytes one, const Bytes& other) {
  one.insert(one.end(), other.begin(), other.end());
  return one;
}

Bytes read_length_segment(uint32_t length) { return part(Pdu(0, 5).set(2, 2, 1).set(4, length).header, 0, 8); }

Bytes cdb_segment(const Bytes& cdb) {
  Bytes segment = joined(part(Pdu().set(0, cdb.size() - 15, 2).set(2, 1, 1).header, 0, 4), part(cdb, 16, cdb.size()));
  segment.resize((segment.size() + 3) / 4 * 4);
  return segment;
}

class WithMirror : public IscsiTest {
 protected:
  static constexpr unsigned kMirrorLun = 2;

  WithMirror() { set(kTarget + "luns/mgmt", std::string("add ") + MirrorDisk::kName + " 2"); }

  std::unique_ptr<Client> mirror_session(const Keys& keys = {}) const {
    auto client = session(keys);
    while (client->run(kMirrorLun, Bytes(6)).sense >> 16 == 6) {
    }
    return client;
  }

  static Pdu bidirectional(Client& client, const Bytes& cdb, uint32_t out, uint32_t in, unsigned lun = kMirrorLun) {
    Pdu pdu = client.command(lun, part(cdb, 0, 16), kFinal | kRead | kWrite, out);
    pdu.additional_header = joined(cdb.size() > 16 ? cdb_segment(cdb) : Bytes(), read_length_segment(in));
    return pdu;
  }

  MirrorDisk mirror;
};

using Bidirectional = WithMirror;

TEST_F(Bidirectional, NumbersR2TsAndDataInTogetherAndSendsTheStatusApart) {
  const auto client = mirror_session({{"MaxBurstLength", "1024"}, {"MaxOutstandingR2T", "2"}});
  const Bytes cdb = MirrorDisk::cdb(16, 3000);
  const Bytes data = pattern(3000, 1);
  client->send(bidirectional(*client, cdb, 3000, 3016).with(part(data, 0, 100)));
  const Result result = client->finish(data);
  EXPECT_EQ(result.data, joined(cdb, data));
  ASSERT_EQ(result.pdus.size(), 3 + 3 + 1);
  for (size_t i = 0; i < result.pdus.size(); ++i) EXPECT_EQ(result.pdus[i].sequence_number(), i);
  EXPECT_EQ(result.pdus.back().opcode(), kResponse);
  EXPECT_EQ(result.pdus.back().flags(), kFinal);
  EXPECT_EQ(result.status, 0);
}

TEST_F(Bidirectional, HasAResidualEachWay) {
  const auto client = mirror_session();
  const Bytes cdb = MirrorDisk::cdb(16, 100);
  const Bytes data = pattern(130, 1);
  client->send(bidirectional(*client, cdb, 130, 50).with(data));
  const Result cut = client->finish();
  EXPECT_EQ(cut.data, joined(cdb, part(data, 0, 34)));
  EXPECT_EQ(cut.residual, 30);
  EXPECT_EQ(cut.pdus.back().flags() & (kReadOverflow | kReadUnderflow), kReadOverflow);
  EXPECT_EQ(cut.pdus.back().get(40), 66);

  client->send(bidirectional(*client, cdb, 100, 1000).with(part(data, 0, 100)));
  const Result spare = client->finish();
  EXPECT_EQ(spare.data.size(), 116);
  EXPECT_EQ(spare.pdus.back().flags(), kFinal | kReadUnderflow);
  EXPECT_EQ(spare.pdus.back().get(40), 884);
}

TEST_F(Bidirectional, FailsWhenTheFlagsAndTheCommandDisagree) {
  const auto client = mirror_session();
  EXPECT_EQ(client->write(kMirrorLun, MirrorDisk::cdb(16, 100), Bytes(100), 100).sense, 0x050e03);
  for (const Bytes& cdb : {read10(0, 1), write10(0, 1)}) {
    client->send(bidirectional(*client, cdb, 512, 512, kFileLun).with(Bytes(512, 1)));
    const Result result = client->finish();
    EXPECT_EQ(result.sense, 0x050e03);
    EXPECT_EQ(result.data, Bytes());
    EXPECT_EQ(result.pdus.back().get(40), 512);
  }
  EXPECT_EQ(client->read(kFileLun, read10(0, 1), 512).data, Bytes(512));
}

using ExtendedCdb = WithMirror;

TEST_F(ExtendedCdb, ReachesTheHandlerWhole) {
  set(kTarget + "HeaderDigest", "None,CRC32C");
  for (const char* digest : {"None", "CRC32C"}) {
    const auto client = mirror_session({{"HeaderDigest", digest}});
    for (const size_t size : {17, 18, 19, 20, 32, 260}) {
      const Bytes cdb = MirrorDisk::cdb(size, 8);
      client->send(bidirectional(*client, cdb, 8, size + 8).with(Bytes(8, 7)));
      EXPECT_EQ(client->finish().data, joined(cdb, Bytes(8, 7))) << size;
    }
  }
}

TEST_F(ExtendedCdb, AMalformedSegmentClosesTheConnection) {
  const Bytes tail = cdb_segment(Bytes(32));
  for (const Bytes& segments : {
           part(tail, 0, 16),
           joined(tail, tail),
           cdb_segment(Bytes(16)),
           cdb_segment(Bytes(261)),
           Bytes{0xff, 0xff, 63, 0},
           Bytes{0, 1, 2, 0},
           joined(read_length_segment(1), read_length_segment(1)),
       }) {
    const auto client = session();
    Pdu command = client->command(kFileLun, Bytes(6));
    command.additional_header = segments;
    const Pdu answer = client->exchange(command);
    ASSERT_EQ(answer.opcode(), kReject);
    EXPECT_EQ(answer.code(), 9);
    EXPECT_TRUE(client->is_closed_by_target());
  }
}

using Events = WithMirror;

TEST_F(Events, ANewLunIsAnnouncedAndLeavesItsUnitAttention) {
  const auto client = session();
  set(kTarget + "luns/mgmt", "add file 7");
  const Pdu event = client->receive();
  ASSERT_EQ(event.opcode(), kAsyncMessage);
  EXPECT_EQ(event.flags(), kFinal);
  EXPECT_EQ(event.tag(), kReserved);
  EXPECT_EQ(event.get(36, 1), 0);
  ASSERT_EQ(event.data.size(), 2 + event.data.at(1));
  EXPECT_EQ((Bytes{event.data.at(4), event.data.at(14), event.data.at(15)}), (Bytes{6, 0x3f, 0x0e}));
  EXPECT_EQ(client->run(kFileLun, Bytes(6)).sense, 0x063f0e);
  EXPECT_EQ(client->run(kFileLun, Bytes(6)).status, 0);
}

TEST_F(Events, OtherChangesAreOnlyUnitAttentions) {
  const auto client = mirror_session();
  mirror.raise_attention(SCST_SENSE_CAPACITY_CHANGED);
  EXPECT_EQ(client->run(kMirrorLun, Bytes(6)).sense, 0x062a09);
  EXPECT_TRUE(client->ping());
}

TEST_F(Events, CanBeDisabledUnderASession) {
  const auto client = session();
  set(kTarget + "aen_disabled", "1");
  EXPECT_EQ(read_config(kTarget + "aen_disabled"), "1\n[key]\n");
  set(kTarget + "luns/mgmt", "add file 7");
  EXPECT_EQ(client->run(kFileLun, Bytes(6)).sense, 0x063f0e);
  EXPECT_TRUE(client->ping());
}

TEST_F(Events, MayMeetASessionThatIsEnding) {
  for (int i = 0; i < 30; ++i) {
    session()->disconnect();
    set(kTarget + "luns/mgmt", i % 2 == 0 ? "add file 7" : "del 7");
  }
  EXPECT_TRUE(eventually([] { return !has_session(); }));
}

class ForeignAbort : public WithMirror {
 protected:
  // Fills the window with writes that wait for their data.
  std::unique_ptr<Client> waiting_writer() {
    set(kTarget + "QueuedCommands", "2");
    auto client = mirror_session();
    for (Pdu& r2t : r2ts) r2t = client->exchange(client->command(kMirrorLun, write10(0, 1), kFinal | kWrite, 512));
    EXPECT_EQ(r2ts[1].window(), 0);
    return client;
  }

  void expect_task_aborted(Client& client) const {
    Pdu response;
    for (size_t i = 0; i < r2ts.size(); ++i) {
      response = client.receive();
      EXPECT_EQ(response.opcode(), kResponse);
      EXPECT_EQ(response.header[3], 0x40);
      EXPECT_EQ(response.data, Bytes());
    }
    EXPECT_EQ(response.window(), 2);
    for (const Pdu& r2t : r2ts) client.send_burst(r2t.tag(), r2t.transfer_tag(), Bytes(512), 0, 512);
    EXPECT_TRUE(client.ping());
  }

  static void expect_silent_recovery(Client& client) {
    for (uint32_t window = 0; window != 2;) {
      const Pdu update = client.receive(true);
      ASSERT_EQ(update.opcode(), kNopIn);
      window = update.window();
    }
    EXPECT_EQ(client.run(kMirrorLun, Bytes(6)).sense >> 8, 0x062f);
  }

  std::array<Pdu, 2> r2ts{Pdu(), Pdu()};
};

TEST_F(ForeignAbort, ClearTaskSetWithTasSendsTaskAborted) {
  const auto other = mirror_session();
  const auto victim = waiting_writer();
  mirror.set_control({.tas = true});
  EXPECT_EQ(other->exchange(other->task_request(4, kMirrorLun)).code(), 0);
  expect_task_aborted(*victim);
}

TEST_F(ForeignAbort, QerrReopensTheWindowWithOrWithoutStatus) {
  for (const bool tas : {false, true}) {
    mirror.set_control({});
    const auto other = mirror_session();
    const auto victim = waiting_writer();
    mirror.set_control({.qerr = 1, .tas = tas});
    EXPECT_EQ(other->run(kMirrorLun, {0xff}).status, 2);
    tas ? expect_task_aborted(*victim) : expect_silent_recovery(*victim);
  }
}

TEST_F(ForeignAbort, PreemptAndAbortReopensTheWindow) {
  const auto reserve_out = [](Client& client, uint8_t action, uint8_t key, uint8_t action_key) {
    Bytes parameters(24);
    parameters[7] = key;
    parameters[15] = action_key;
    return client.write(kMirrorLun, {0x5f, action, 5, 0, 0, 0, 0, 0, 24, 0}, parameters, 24).status;
  };
  set(kTarget + "QueuedCommands", "2");
  const auto winner = mirror_session();
  const auto loser = mirror_session();
  ASSERT_EQ(reserve_out(*winner, 0, 0, 1), 0);
  ASSERT_EQ(reserve_out(*loser, 0, 0, 2), 0);
  for (Pdu& r2t : r2ts) r2t = loser->exchange(loser->command(kMirrorLun, write10(0, 1), kFinal | kWrite, 512));
  mirror.set_control({.tas = true});
  EXPECT_EQ(reserve_out(*winner, 5, 1, 2), 0);
  expect_task_aborted(*loser);
}

}  // namespace
}  // namespace scst::test
