// SPDX-License-Identifier: GPL-2.0
// The files statistics, initiator_statistics/N and refused_logins/N.
#include "core/os/posix/host.hpp"
#include "core/scsi/sense.hpp"
#include "core/statistics/initiator_accounts.hpp"
#include "core/statistics/refused_logins.hpp"
#include "tests/unit/core/fixture.hpp"

namespace scst::test {
namespace {

class Statistics : public CoreTest {
 protected:
  const std::string kDevice = "devices/disk/statistics";
  const std::string kLun = std::string(TestPort::kPath) + "luns/0/statistics";
  static std::string initiator(unsigned file) {
    return TestPort::kPath + ("initiator_statistics/" + std::to_string(file));
  }

  static uint64_t figure(const std::string& file, const std::string& key) { return std::stoull(read_field(file, key)); }
  void expect_everywhere(const std::string& key, const std::string& value) const {
    for (const std::string& file : {kDevice, kLun, initiator(0)})
      EXPECT_EQ(read_field(file, key), value) << file << " " << key;
  }
};

TEST_F(Statistics, CommandsAndBytesAreCountedByKind) {
  start();
  const uint64_t others = figure(kDevice, "other_commands");
  for (int i = 0; i < 3; ++i) host->send(read_request(0, 8))->wait();
  host->send(write_request(0, 2, 7))->wait();
  host->read(0, kInquiry, 36);
  expect_everywhere("read_commands", "3");
  expect_everywhere("read_bytes", "12288");
  expect_everywhere("write_commands", "1");
  expect_everywhere("write_bytes", "1024");
  expect_everywhere("other_commands", std::to_string(others + 1));
}

TEST_F(Statistics, TheyOutlastSessionsAndAddUpOverInitiatorsAndLuns) {
  start();
  ASSERT_EQ(port->map("disk", 1), 0);
  log_in(other, "iqn.other");
  other->clear_attentions(1);
  host->clear_attentions(0);
  host->send(read_request(0, 1))->wait();
  other->send(read_request(0, 2))->wait();
  other->send(read_request(0, 4, 1))->wait();
  host.reset();
  log_in(host, "iqn.host");
  host->send(read_request(0, 8))->wait();
  other.reset();
  EXPECT_EQ(figure(kDevice, "read_bytes"), 15 * kBlock);
  EXPECT_EQ(figure(kLun, "read_bytes"), 11 * kBlock);
  EXPECT_EQ(figure(initiator(0), "read_bytes"), 9 * kBlock);
  EXPECT_EQ(figure(initiator(0), "logins"), 2);
  EXPECT_EQ(figure(initiator(0), "sessions"), 1);
  EXPECT_EQ(read_field(initiator(1), "initiator"), "iqn.other");
  EXPECT_EQ(figure(initiator(1), "read_bytes"), 6 * kBlock);
  EXPECT_EQ(figure(initiator(1), "sessions"), 0);
}

TEST_F(Statistics, TimeInTheStoreIsToldFromTimeInTheTransport) {
  constexpr uint64_t kSecond = 1'000'000'000;
  Shelf unsent;
  start();
  port->on_xmit = [&](scst_cmd* cmd) { return unsent.put(cmd), SCST_TGT_RES_SUCCESS; };
  port->on_ready = [](scst_cmd* cmd) { return posix::advance_clock(2000), TestPort::fetch_data(cmd); };
  disks->stall();
  const auto write = host->send(write_request(0, 1, 1));
  expect_everywhere("queue_depth", "1");
  posix::advance_clock(600);
  disks->finish_all();
  scst_cmd* const answered = unsent.take();
  posix::advance_clock(7000);
  TestPort::send_response(answered);
  write->wait();
  port->on_xmit = TestPort::send_response;

  expect_everywhere("queue_depth", "0");
  EXPECT_GE(figure(kDevice, "write_store_ns"), 6 * kSecond / 10);
  EXPECT_LT(figure(kDevice, "write_store_ns"), 7 * kSecond);
  EXPECT_GE(figure(kDevice, "write_transport_ns"), 9 * kSecond);
  expect_everywhere("write_transport_buckets", "0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 1 0");
}

TEST(Histogram, ABoundBelongsToItsOwnBucket) {
  Histogram histogram;
  for (const uint64_t ns : {0UL, 16'000UL, 16'001UL, 32'000UL, 32'001UL, 16'777'216'000UL, 16'777'216'001UL, 1UL << 50})
    histogram.observe(ns);
  TextBuffer<200> text;
  histogram.print(&text, "a", "b");
  EXPECT_TRUE(text.view().ends_with("\na_b_buckets 2 2 1 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 1 2")) << text.c_str();
}

TEST_F(Statistics, FailuresAreCountedByTheirKind) {
  start();
  log_in(other, "iqn.other");
  host->run(0, {0xc7, 0, 0, 0, 0, 0});
  host->run(9, kTestUnitReady);
  ASSERT_TRUE(other->run(0, kReserve).good());
  host->send(read_request(0, 1))->wait();
  ASSERT_TRUE(other->run(0, kRelease).good());
  disks->stall();
  const auto read = host->send(read_request(0, 1));
  const auto reset = host->manage(SCST_LUN_RESET);
  ASSERT_TRUE(eventually([&] { return read->abort_seen.load(); }));
  disks->finish_all();
  reset->wait();
  read->wait();
  expect_everywhere("reservation_conflict", "1");
  expect_everywhere("aborted", "1");
  expect_everywhere("resets", "1");
  EXPECT_EQ(read_field(kDevice, "sense_keys"), "0 0 0 0 0 1 2 0 0 0 0 0 0 0 0 0");
  EXPECT_EQ(read_field(initiator(0), "sense_keys"), "0 0 0 0 0 2 1 0 0 0 0 0 0 0 0 0");
}

TEST(SenseKey, IsFoundInBothFormats) {
  SenseData sense(SCST_SENSE_WRITE_PROTECTED);
  EXPECT_EQ(sense.key(), 7);
  sense.make_descriptors();
  EXPECT_EQ(sense.key(), 7);
}

TEST_F(Statistics, TheInitiatorThatLeftFirstGivesUpItsFile) {
  start();
  for (unsigned i = 0; i <= InitiatorAccounts::kMostIdle; ++i) Initiator(*port, ("iqn.\n" + std::to_string(i)).c_str());
  EXPECT_EQ(read_field(initiator(0), "initiator"), "iqn.host");
  EXPECT_EQ(read_field(initiator(1), "initiator"), "iqn.?1024");
  EXPECT_EQ(figure(initiator(1), "logins"), 1);
  EXPECT_EQ(read_field(initiator(InitiatorAccounts::kMostIdle + 1), "initiator"), "absent");
}

TEST_F(Statistics, RefusalsAreAllCountedAndTheLatestKept) {
  start();
  const auto refuse = [](const std::string& name, const char* reason) {
    const scst_refused_login login{SCST_REFUSED_AUTHENTICATION, "test", nullptr, name.c_str(), "here", reason};
    scst_report_refused_login(&login);
  };
  refuse("often", "first");
  for (unsigned i = 1; i < RefusedLogins::kMostKept; ++i) refuse(std::to_string(i), "once");
  refuse("often", "second\ncount 0");
  refuse(std::string(5000, 'x'), "new");
  EXPECT_EQ(figure("refused_logins/totals", "authentication"), RefusedLogins::kMostKept + 2);
  EXPECT_EQ(read_field("refused_logins/0", "reason"), "second?count 0");
  EXPECT_EQ(figure("refused_logins/0", "count"), 2);
  EXPECT_EQ(read_field("refused_logins/1", "reason"), "new");
  EXPECT_EQ(figure("refused_logins/1", "count"), 1);
}

}  // namespace
}  // namespace scst::test
