// SPDX-License-Identifier: GPL-2.0
// Reads and writes: every way that data can travel, residuals, digests, and PDUs that break the rules.
#include <random>

#include "tests/unit/iscsi/fixture.hpp"

namespace scst::test {
namespace {

class Data : public IscsiTest {
 protected:
  Data() {
    set(kTarget + "HeaderDigest", "None,CRC32C");
    set(kTarget + "DataDigest", "None,CRC32C");
  }

  inline static const Keys kDigests{{"HeaderDigest", "CRC32C"}, {"DataDigest", "CRC32C"}};
};

TEST_F(Data, SurvivesEveryMixOfImmediateUnsolicitedAndSolicited) {
  disk.streams = true;
  unsigned seed = 0;
  for (Keys keys : {Keys{}, kDigests}) {
    keys.merge(Keys{{"MaxBurstLength", "98304"}, {"MaxOutstandingR2T", "3"}});
    const auto client = session(keys);
    for (const unsigned lun : {kFileLun, kScriptedLun}) {
      for (const size_t length : {512, 4096, 66048, 1200128}) {
        for (const auto& [immediate, unsolicited] :
             {std::pair(0, 0), {301, 0}, {65536, 0}, {0, 65536}, {1000, 30000}}) {
          SCOPED_TRACE(testing::Message() << lun << " " << length << " " << immediate << " " << unsolicited);
          const Bytes data = pattern(length, ++seed);
          client->segment = seed % 2 == 0 ? 5003 : 262144;
          const Result written = client->write(lun, write10(7, length / 512), data, std::min<size_t>(immediate, length),
                                               std::min<size_t>(unsolicited, length));
          ASSERT_EQ(written.status, 0);
          EXPECT_EQ(written.residual, 0);
          EXPECT_EQ(written.pdus.back().sequence_number(), written.pdus.size() - 1) << "ExpDataSN counts the R2Ts";
          ASSERT_TRUE(client->read(lun, read10(7, length / 512), length).data == data);
        }
      }
    }
  }
}

TEST_F(Data, CutsDataInBySegmentAndBurst) {
  const auto client = session({{"MaxRecvDataSegmentLength", "1536"}, {"MaxBurstLength", "2048"}});
  std::vector<std::pair<size_t, int>> seen;
  for (const Pdu& pdu : client->read(kFileLun, read10(0, 9), 4608).pdus)
    seen.emplace_back(pdu.data.size(), pdu.flags());
  EXPECT_EQ(seen, (decltype(seen){{1536, 0}, {512, 0x80}, {1536, 0}, {512, 0x80}, {512, 0x81}}));
  EXPECT_EQ(client->read(kFileLun, read10(0, 2048), 1 << 20).data.size(), 1 << 20);
}

TEST_F(Data, KeepsToMaxOutstandingR2T) {
  const auto client = session({{"MaxBurstLength", "1024"}, {"MaxOutstandingR2T", "2"}});
  const Bytes data = pattern(3072, 1);
  const Pdu first = client->exchange(client->command(kFileLun, write10(0, 6), kFinal | kWrite, 3072));
  const Pdu second = client->receive();
  EXPECT_EQ(second.offset(), 1024);
  EXPECT_TRUE(client->ping());
  for (const Pdu& r2t : {first, second}) client->send_burst(r2t.tag(), r2t.transfer_tag(), data, r2t.offset(), 1024);
  EXPECT_EQ(client->finish(data).pdus.size(), 2);
  EXPECT_EQ(client->read(kFileLun, read10(0, 6), 3072).data, data);
}

TEST_F(Data, ReportsExactResiduals) {
  const auto client = session();
  const Bytes data = pattern(10000, 1);
  const Result surplus = client->write(kFileLun, write10(0, 2), data, 300, 10000);
  EXPECT_EQ(surplus.status, 0);
  EXPECT_EQ(surplus.residual, 10000 - 1024);

  const Result underflow = client->read(kFileLun, read10(0, 3), 2000);
  EXPECT_EQ(underflow.residual, 2000 - 1536);
  EXPECT_EQ(part(underflow.data, 0, 1024), part(data, 0, 1024));
  EXPECT_EQ(part(underflow.data, 1024, 999), Bytes(512)) << "the surplus was not written";

  const Result overflow = client->read(kFileLun, read10(0, 2), 201);
  EXPECT_EQ(overflow.residual, 201 - 1024);
  EXPECT_EQ(overflow.data, part(data, 0, 201));
  EXPECT_EQ(client->write(kFileLun, write10(0, 2), Bytes(512), 512).residual, -512);
}

TEST_F(Data, DrainsTheBurstOfAFailedWriteBeforeItAnswers) {
  const auto client = session();
  const Pdu command = client->command(kFileLun, write10(kFileBlocks, 128), kWrite, 65536).with(Bytes(512));
  client->send(command);
  EXPECT_TRUE(client->ping());
  client->send_burst(command.tag(), kReserved, Bytes(65536), 512, 65024);
  EXPECT_EQ(client->finish().sense, 0x052100);
  EXPECT_EQ(client->write(9, write10(0, 1), Bytes(512), 512).sense, 0x052500);
}

TEST_F(Data, StagesTheFirstBurstOfAWriteThatIsNotReady) {
  const auto client = session();
  unsigned seed = 0;
  for (const bool streams : {false, true}) {
    for (const size_t before_release : {0, 8192, 65536 - 512}) {
      disk.streams = streams;
      disk.holds_parsing = true;
      const Bytes data = pattern(200 * 512, ++seed);
      const Pdu command = client->command(kScriptedLun, write10(0, 200), kWrite, data.size()).with(part(data, 0, 512));
      client->send(command);
      for (size_t offset = 512, number = 0; offset < 65536; offset += 512) {
        if (offset == 512 + before_release) {
          EXPECT_TRUE(client->ping());
          disk.release();
        }
        client->send(
            Client::data_out(command.tag(), kReserved, number++, offset, part(data, offset, 512), offset == 65024));
      }
      if (disk.holds_parsing) {
        EXPECT_EQ(client->read(kFileLun, read10(0, 1), 512).status, 0);
        disk.release();
      }
      EXPECT_EQ(client->finish(data).status, 0);
      EXPECT_TRUE(disk.contents(0, data.size()) == data);
    }
  }
}

TEST_F(Data, TakesAStreamCutAnywhere) {
  const auto client = session(kDigests);
  const Bytes data = pattern(1024, 1);
  Pdu command = client->command(kFileLun, write10(0, 2), kWrite, 1024).with(part(data, 0, 333));
  command.additional_header = {0, 5, 63, 0, 0, 0, 0, 0};
  for (const Pdu& pdu : {command, Client::data_out(command.tag(), kReserved, 0, 333, part(data, 333, 999), true)}) {
    for (const uint8_t byte : client->encode(pdu)) {
      client->send_bytes({byte});
      sched_yield();
    }
  }
  EXPECT_EQ(client->finish().status, 0);
  EXPECT_EQ(client->read(kFileLun, read10(0, 2), 1024).data, data);
}

TEST_F(Data, ServesADeepQueueThatArrivesAtOnce) {
  set(kTarget + "QueuedCommands", "512");
  const auto client = session(kDigests);
  Bytes stream;
  for (unsigned i = 0; i < 512; ++i) {
    const Bytes pdu =
        client->encode(client->command(kFileLun, write10(8 * i, 8), kFinal | kWrite, 4096).with(pattern(4096, i)));
    stream.insert(stream.end(), pdu.begin(), pdu.end());
  }
  client->send_bytes(stream);
  for (unsigned i = 0; i < 512; ++i) ASSERT_EQ(client->finish().status, 0);

  std::map<uint32_t, unsigned> seeds;
  for (unsigned i = 0; i < 512; ++i) {
    const Pdu command = client->command(kFileLun, read10(8 * i, 8), kFinal | kRead, 4096);
    seeds[command.tag()] = i;
    client->send(command);
  }
  for (unsigned i = 0; i < 512; ++i) {
    const Pdu pdu = client->receive();
    ASSERT_TRUE(pdu.data == pattern(4096, seeds.at(pdu.tag())));
  }
}

TEST_F(Data, FailsAWriteWhoseDataOutIsWrongAndStoresNothing) {
  const std::vector<std::pair<std::function<void(Pdu&)>, uint32_t>> faults{
      {[](Pdu& pdu) { pdu.spoil_data_digest = true; }, 0x0b4705},
      {[](Pdu& pdu) { pdu.set(36, 1); }, 0x0b4705},
      {[](Pdu& pdu) { pdu.set(40, 512); }, 0x0b4b00},
      {[](Pdu& pdu) { pdu.set(20, 99); }, 0x0b4b00},
      {[](Pdu& pdu) { pdu.set(20, kReserved); }, 0x0b0c0c},
      {[](Pdu& pdu) { pdu.data.resize(1028); }, 0x0b0c0d},
      {[](Pdu& pdu) { pdu.data.resize(1020); }, 0x0b0c0d},
  };
  const auto client = session(kDigests);
  for (const bool streams : {false, true}) {
    disk.streams = streams;
    for (const auto& [spoil, sense] : faults) {
      const Pdu r2t = client->exchange(client->command(kScriptedLun, write10(0, 2), kFinal | kWrite, 1024));
      Pdu data = Client::data_out(r2t.tag(), r2t.transfer_tag(), 0, 0, Bytes(1024, 0xee), true);
      spoil(data);
      client->send(data);
      if (data.spoil_data_digest) {
        EXPECT_EQ(client->receive().code(), 2);
      }
      EXPECT_EQ(client->finish().sense, sense);
      EXPECT_EQ(disk.contents(0, 1024), Bytes(1024));
    }
  }
}

TEST_F(Data, RefusesUnsolicitedDataThatWasNotAgreed) {
  const Bytes data(8192, 0xee);
  EXPECT_EQ(session({{"ImmediateData", "No"}})->write(kScriptedLun, write10(0, 16), data, 512).sense, 0x0b0c0c);
  EXPECT_EQ(session({{"InitialR2T", "Yes"}})->write(kScriptedLun, write10(0, 16), data, 0, 512).sense, 0x0b0c0c);
  EXPECT_EQ(session({{"FirstBurstLength", "512"}})->write(kScriptedLun, write10(0, 16), data, 1024).sense, 0x0b0c0c);
  EXPECT_EQ(disk.contents(0, 8192), Bytes(8192));
}

TEST_F(Data, ABadPduClosesOnlyItsOwnConnection) {
  set(kTarget + "MaxRecvDataSegmentLength", "8192");
  // The Reject's reason, or 0 for none.
  const std::vector<std::pair<std::function<void(Pdu&)>, int>> faults{
      {[](Pdu& pdu) { pdu.spoil_header_digest = true; }, 0}, {[](Pdu& pdu) { pdu.spoil_data_digest = true; }, 2},
      {[](Pdu& pdu) { pdu.data.resize(8196); }, 4},          {[](Pdu& pdu) { pdu.set(24, pdu.get(24) + 1); }, 4},
      {[](Pdu& pdu) { pdu.header[0] = kLogin; }, 4},         {[](Pdu& pdu) { pdu.set(16, kReserved); }, 9},
      {[](Pdu& pdu) { pdu.header[1] = kFinal | kRead; }, 9}, {[](Pdu& pdu) { pdu.header[1] |= 7; }, 9},
  };
  const auto bystander = session();
  for (const auto& [spoil, reason] : faults) {
    const auto client = session(kDigests);
    Pdu pdu = client->command(kScriptedLun, write10(0, 1), kFinal | kWrite, 512).with(Bytes(512, 0xee));
    spoil(pdu);
    const Pdu answer = client->exchange(pdu);
    EXPECT_EQ(answer.opcode(), reason != 0 ? kReject : kClosed);
    EXPECT_EQ(answer.code(), reason);
    EXPECT_TRUE(client->is_closed_by_target());
  }
  EXPECT_EQ(bystander->read(kScriptedLun, read10(0, 1), 512).data, Bytes(512));
}

TEST_F(Data, RejectsWhatItDoesNotSupportAndGoesOn) {
  const auto client = session();
  for (const uint8_t opcode : {0x10, 0x1c, 0x21}) {
    const Pdu request = Pdu(opcode).with(Bytes(77));
    const Pdu answer = client->exchange(request);
    EXPECT_EQ(answer.code(), 5);
    EXPECT_EQ(answer.data, part(client->encode(request), 0, 48));
  }
  client->send(Client::data_out(4711, 0, 0, 0, Bytes(100000), true));
  EXPECT_TRUE(client->ping());
}

// The sanitizers and the leak check watch too.
TEST_F(Data, RandomlyDamagedPdusHarmNobodyElse) {
  std::minstd_rand random(1);
  const auto bystander = session();
  for (int round = 0; round < 200; ++round) {
    const auto client = session();
    const Pdu write = client->command(kFileLun, write10(0, 4), kWrite, 2048).with(Bytes(512));
    Bytes stream;
    for (const Pdu& pdu : {write, Client::data_out(write.tag(), kReserved, 0, 512, Bytes(512), true),
                           client->command(kFileLun, read10(0, 64), kFinal | kRead, 32768),
                           client->request(kText).with(Keys{{"SendTargets", ""}}), client->task_request(1, 0, &write),
                           client->request(kNopOut).with(Bytes(9)), client->request(kLogout)}) {
      Bytes bytes = client->encode(pdu);
      // Not the function of the task request, because a cold reset does concern the bystander.
      const size_t at = random() % 48;
      if (random() % 3 == 0 && at != 0 && (at != 1 || pdu.opcode() != (kTaskRequest | kImmediate)))
        bytes[at] = random();
      stream.insert(stream.end(), bytes.begin(), bytes.end());
    }
    client->send_bytes(stream);
    ASSERT_TRUE(bystander->ping());
  }
  EXPECT_EQ(bystander->read(kScriptedLun, read10(0, 1), 512).status, 0);
}

}  // namespace
}  // namespace scst::test
