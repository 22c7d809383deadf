// SPDX-License-Identifier: GPL-2.0
// Several servers over one file. Server N is the device "sN", at LUN N.
#include <gtest/gtest.h>

#include <filesystem>
#include <fstream>
#include <optional>
#include <thread>

#include "core/base/wire.hpp"
#include "core/cluster/board.hpp"
#include "core/cluster/posix/host.hpp"
#include "core/cluster/unit_record.hpp"
#include "core/os/posix/host.hpp"
#include "handlers/vdisk/module.h"
#include "tests/unit/cluster/lock_model.hpp"
#include "tests/unit/support/requests.hpp"

namespace scst::test {
namespace {

namespace fs = std::filesystem;
using Keys = std::vector<uint64_t>;
using Senses = std::vector<uint32_t>;
using namespace std::chrono_literals;

enum Action : uint8_t { kRegister, kTake, kGiveUp, kClear, kPreempt, kPreemptAndAbort, kRegisterAnyway };
constexpr uint8_t kPersist = 1, kAllPorts = 4, kListed = 8, kWriteExclusive = 1;
constexpr uint32_t kConflict = SCST_STATUS_RESERVATION_CONFLICT;
constexpr uint64_t kPastPatienceMs = 21'000;
const Bytes kReserve{0x16, 0, 0, 0, 0, 0};
const Bytes kRelease{0x17, 0, 0, 0, 0, 0};

std::atomic<bool> store_stalls;
std::atomic<int> stalled_writes;

uint32_t outcome(const Reply& reply) { return reply.sense.empty() ? reply.status : reply.sense_code(); }
Request at(unsigned server, Request request) {
  request.lun = server;
  return request;
}
Request one_write(unsigned server) { return at(server, write_request(block_cdb(0x2a, 9, 1), Bytes(512))); }

// Past unit attentions.
Reply run(Initiator& host, const Request& request) {
  for (;;) {
    Reply reply = host.send(request)->wait();
    if (reply.sense.empty() || reply.sense_code() >> 16 != 6) return reply;
  }
}

template <typename... Args>
uint32_t out(Initiator& host, unsigned server, Args... args) {
  return outcome(run(host, at(server, reserve_out_request(args...))));
}

Keys keys(Initiator& host, unsigned server) {
  const Reply reply = run(host, at(server, read_request(hex("5e 00 0000000000 4000 00"), 0x4000)));
  EXPECT_TRUE(reply.good());
  Keys found;
  for (size_t offset = 8; offset < reply.data.size(); offset += 8) found.push_back(load_be(reply.data, offset, 8));
  return found;
}

class Servers : public testing::Test {
 protected:
  Servers() {
    std::ofstream(image).close();
    fs::resize_file(image, 1 << 20);
    EXPECT_EQ(scst_vdisk_init(), 0);
    posix::set_store_hook([] {
      if (store_stalls) ++stalled_writes;
      while (store_stalls) std::this_thread::sleep_for(1ms);
    });
  }
  ~Servers() override {
    store_stalls = false;
    stalled_writes = 0;
    host.log_out();
    other.log_out();
    scst_vdisk_exit();
    EXPECT_TRUE(eventually([&] { return !locks.joined; }));
    EXPECT_EQ(locks.open_locks(), 0U);
    fs::remove_all(directory);
  }

  static std::string make_directory() {
    std::string path = testing::TempDir() + "cluster-XXXXXX";
    return mkdtemp(path.data());
  }
  static std::string name(unsigned server) { return "s" + std::to_string(server); }
  static std::string show(unsigned server, const std::string& file) {
    const std::string text = read_config("devices/" + name(server) + "/" + file);
    return text.substr(0, text.find('\n'));
  }
  int set(unsigned server, const std::string& file, const std::string& value) {
    return write_config("devices/" + name(server) + "/" + file, value, &reason);
  }
  int add(unsigned server, const std::string& parameters, const std::string& handler = "blockio") {
    const std::string id = "disk@" + std::to_string(incarnation[server] = ++incarnations);
    return write_config("handlers/vdisk_" + handler + "/mgmt",
                        "add_device " + name(server) + " filename=" + image + ";t10_dev_id=" + id + ";" + parameters,
                        &reason);
  }
  void boot(std::initializer_list<unsigned> servers) {
    for (const unsigned server : servers) {
      ASSERT_EQ(add(server, "cluster_mode=1"), 0) << reason;
      ASSERT_TRUE(eventually([&] { return show(server, "cluster_state") == "joined"; }));
      ASSERT_EQ(port.map(name(server), server), 0);
      host.clear_attentions(server);
      other.clear_attentions(server);
    }
  }
  static void remove(unsigned server) {
    ASSERT_EQ(write_config("handlers/vdisk_blockio/mgmt", "del_device " + name(server)), 0);
  }
  void crash(unsigned server) {
    locks.stop();
    locks.fence(incarnation[server], true);
    remove(server);
  }
  void await_silence() {
    for (int seen = -1; std::exchange(seen, locks.conversions()) != locks.conversions();) {
      std::this_thread::sleep_for(50ms);
    }
  }

  const std::string directory = make_directory();
  const std::string image = directory + "/disk.img";
  LockModel locks;
  RunningCore core{{.state_dir = directory.c_str()}};
  TestPort port;
  Initiator host{port, "iqn.host"};
  Initiator other{port, "iqn.other"};
  std::array<int, 4> incarnation{};
  int incarnations = 0;
  std::string reason;
};

TEST_F(Servers, AChangeIsInForceEverywhereBeforeItsReply) {
  boot({1, 2, 3});
  for (uint64_t key = 1; key <= 30; ++key) {
    ASSERT_EQ(out(host, 1 + key % 3, kRegisterAnyway, 0, 0, key), 0U);
    for (const unsigned server : {1, 2, 3}) ASSERT_EQ(keys(other, server), Keys{key});
  }
  ASSERT_EQ(out(other, 2, kRegister, 0, 0, 7), 0U);
  ASSERT_EQ(out(other, 2, kTake, kWriteExclusive, 7, 0), 0U);
  ASSERT_EQ(out(host, 1, kPreempt, kWriteExclusive, 30, 7), 0U);
  for (const unsigned server : {1, 2, 3}) {
    EXPECT_EQ(other.clear_attentions(server), Senses{0x062a05});
    EXPECT_EQ(outcome(run(other, one_write(server))), kConflict);
    EXPECT_EQ(outcome(run(host, one_write(server))), 0U);
  }
}

TEST_F(Servers, OnlyOneOfTwoRivalsGetsTheReservation) {
  boot({1, 2});
  ASSERT_EQ(out(host, 1, kRegister, 0, 0, 1), 0U);
  ASSERT_EQ(out(other, 2, kRegister, 0, 0, 2), 0U);
  for (int round = 0; round < 30; ++round) {
    const auto first = host.send(at(1, reserve_out_request(kTake, kWriteExclusive, 1, 0)));
    const auto second = other.send(at(2, reserve_out_request(kTake, kWriteExclusive, 2, 0)));
    ASSERT_EQ(outcome(first->wait()) + outcome(second->wait()), kConflict);
    ASSERT_EQ(out(host, 2, kGiveUp, kWriteExclusive, 1, 0) + out(other, 1, kGiveUp, kWriteExclusive, 2, 0), 0U);
  }
}

TEST_F(Servers, ReadsAndWritesAskNobody) {
  boot({1, 2});
  ASSERT_EQ(out(host, 1, kRegister, 0, 0, 1) + out(host, 1, kTake, kWriteExclusive, 1, 0), 0U);
  await_silence();
  locks.cut_off(incarnation[2]);
  EXPECT_TRUE(run(host, one_write(2)).good());
  EXPECT_TRUE(run(host, at(2, read_request(block_cdb(0x28, 0, 1), 512))).good());
  crash(2);
}

TEST_F(Servers, PreemptAndAbortWaitsForTheStoreOfAnotherServer) {
  boot({1, 2});
  ASSERT_EQ(out(host, 1, kRegister, 0, 0, 1) + out(other, 2, kRegister, 0, 0, 2), 0U);
  store_stalls = true;
  const auto write = other.send(one_write(2));
  ASSERT_TRUE(eventually([] { return stalled_writes == 1; }));
  const auto preempt = host.send(at(1, reserve_out_request(kPreemptAndAbort, kWriteExclusive, 1, 2)));
  ASSERT_TRUE(eventually([&] { return write->abort_seen.load(); }));
  await_silence();
  EXPECT_FALSE(preempt->answered);
  store_stalls = false;
  EXPECT_TRUE(preempt->wait().good());
  EXPECT_TRUE(write->wait().aborted);
  EXPECT_EQ(out(host, 2, kPreemptAndAbort, kWriteExclusive, 1, 1), 0U);  // its own key
}

TEST_F(Servers, AResetAbortsAndReleasesEverywhere) {
  boot({1, 2});
  ASSERT_TRUE(other.run(2, kReserve).good());
  store_stalls = true;
  const auto write = other.send(one_write(2));
  ASSERT_TRUE(eventually([] { return stalled_writes == 1; }));
  const auto reset = host.manage(SCST_LUN_RESET, 1);
  ASSERT_TRUE(eventually([&] { return write->abort_seen.load(); }));
  await_silence();
  EXPECT_EQ(reset->status, Function::kPending);
  store_stalls = false;
  EXPECT_EQ(reset->wait(), SCST_MGMT_STATUS_SUCCESS);
  for (const unsigned server : {1, 2}) {
    EXPECT_EQ(other.clear_attentions(server), Senses{SCST_SENSE_LUN_RESET});
    EXPECT_TRUE(run(host, one_write(server)).good());
  }
  boot({3});
  EXPECT_EQ(other.clear_attentions(2), Senses{});  // old news is not told again
}

TEST_F(Servers, ReserveEndsWithItsSessionOrItsServer) {
  boot({1, 2});
  const auto is_free = [&] { return run(host, one_write(1)).good(); };
  ASSERT_TRUE(other.run(2, kReserve).good());
  EXPECT_FALSE(is_free());
  EXPECT_EQ(outcome(host.run(1, kReserve)), kConflict);
  EXPECT_TRUE(host.run(1, kRelease).good());
  EXPECT_EQ(out(host, 1, kRegister, 0, 0, 1), kConflict);
  EXPECT_TRUE(run(other, one_write(2)).good());
  ASSERT_TRUE(other.run(2, kRelease).good());
  EXPECT_TRUE(is_free());

  const std::function<void()> endings[] = {[&] { other.manage(SCST_NEXUS_LOSS_SESS)->wait(); },
                                           [&] { crash(2), boot({2}); }, [&] { set(2, "cluster_mode", "0"); }};
  for (const auto& end : endings) {
    ASSERT_TRUE(run(other, {2, kReserve}).good());
    EXPECT_FALSE(is_free());
    end();
    EXPECT_TRUE(eventually(is_free));
  }
}

TEST_F(Servers, CountersLoseNothing) {
  boot({1, 2, 3});
  const auto block_of = [](uint64_t value) { return big_endian(value, 8) + Bytes(504); };
  const auto value_at = [&](unsigned server) {
    return load_be(run(host, at(server, read_request(block_cdb(0x28, 0, 1), 512))).data, 0, 8);
  };
  const auto increment = [&](unsigned server) {
    const uint64_t value = value_at(server);
    return run(host, at(server, write_request(block_cdb(0x89, 0, 1), block_of(value) + block_of(value + 1)))).good();
  };
  posix::set_store_hook([] { std::this_thread::sleep_for(200us); });
  std::vector<std::jthread> threads;
  for (const unsigned server : {1, 1, 2, 3}) {
    threads.emplace_back([&, server] {
      for (int done = 0; done < 25;) done += increment(server) ? 1 : 0;
    });
  }
  threads.clear();
  EXPECT_EQ(value_at(1), 100U);

  ASSERT_TRUE(increment(2));
  await_silence();
  const int before = locks.conversions();
  EXPECT_TRUE(increment(2));
  EXPECT_EQ(locks.conversions(), before);
}

TEST_F(Servers, ACapacityReachesAll) {
  boot({1, 2});
  fs::resize_file(image, 2 << 20);
  ASSERT_EQ(set(1, "resync_size", "1"), 0);
  ASSERT_TRUE(eventually([&] { return show(2, "size_mb") == "2"; }));
  Senses told;
  EXPECT_TRUE(eventually([&] { return !(told = host.clear_attentions(2)).empty(); }));
  EXPECT_EQ(told, Senses{SCST_SENSE_CAPACITY_CHANGED});
}

TEST_F(Servers, AllPortsIncludeThoseOfOtherServers) {
  boot({1, 2});
  const std::string group = "device_groups/pair/target_groups/";
  for (const auto& [path, value] :
       std::vector<std::pair<std::string, std::string>>{{"device_groups/mgmt", "create pair"},
                                                        {"device_groups/pair/devices/mgmt", "add s1"},
                                                        {group + "mgmt", "create there"},
                                                        {group + "there/mgmt", "add far"},
                                                        {group + "there/far/rel_tgt_id", "77"}}) {
    ASSERT_EQ(write_config(path, value), 0) << path;
  }
  ASSERT_EQ(out(host, 1, kRegister, 0, 0, 5, kAllPorts), 0U);
  EXPECT_EQ(keys(host, 2), (Keys{5, 5}));
}

// The record takes several pages here, and the sender or a bystander fails at each of its steps in turn.
TEST_F(Servers, AFailureAtAnyStepLeavesTheRestAgreed) {
  boot({1, 2, 3});
  Bytes names;
  for (int i = 0; i < 20; ++i) names = names + transport_id("iqn." + std::string(90, 'a') + std::to_string(i));
  ASSERT_EQ(out(other, 1, kRegister, 0, 0, 1, kListed, big_endian(names.size(), 4) + names), 0U);
  uint64_t key = 100;
  for (const bool was_master : {false, true}) {
    for (const unsigned sender : {3, 1}) {
      int step = 0;
      for (bool failed = true; failed; ++step) {
        ASSERT_EQ(out(host, 2, kRegisterAnyway, 0, 0, ++key), 0U);
        locks.fail_at(incarnation[3], step, was_master);
        ASSERT_EQ(out(host, sender, kRegisterAnyway, 0, 0, ++key), 0U);
        if (sender != 3) {
          ASSERT_EQ(keys(host, 2).back(), key) << step;
        }
        // The next change starts from what either of them has.
        ASSERT_EQ(out(other, 1 + step % 2, kRegisterAnyway, 0, 0, key), 0U);
        ASSERT_EQ(keys(host, 1), keys(host, 2)) << step;
        ASSERT_EQ(keys(host, 1).size(), 22U);
        ASSERT_GE(keys(host, 1).back(), key - 1);
        failed = locks.has_failed(incarnation[3]) && step < 24;
        locks.fail_at(0, 0, false);
        crash(3);
        boot({3});
        ASSERT_EQ(keys(host, 3), keys(host, 1));
      }
      EXPECT_GT(step, 12);
    }
  }
}

TEST_F(Servers, AStaleFileNeverCounts) {
  boot({1, 2});
  ASSERT_EQ(out(host, 1, kRegister, 0, 0, 1, kPersist), 0U);
  crash(2);
  ASSERT_EQ(out(host, 1, kRegister, 0, 1, 2, kPersist), 0U);
  boot({2});
  EXPECT_EQ(keys(host, 2), Keys{2});

  // All restart, and the one that has missed a change comes first.
  crash(2);
  ASSERT_EQ(out(host, 1, kRegister, 0, 2, 3, kPersist), 0U);
  crash(1);
  boot({2, 1});
  EXPECT_EQ(keys(host, 2), Keys{3});

  // The change that it has missed is the end of APTPL.
  crash(2);
  ASSERT_EQ(out(host, 1, kRegister, 0, 3, 4), 0U);
  crash(1);
  boot({2, 1});
  EXPECT_EQ(keys(host, 2), Keys{});
}

TEST_F(Servers, WhatWasGrantedSinceTheRestartBeatsAnyFile) {
  boot({1});
  ASSERT_EQ(out(host, 1, kRegister, 0, 0, 1, kPersist), 0U);
  crash(1);
  const Bytes sample = bytes_of("scstxxv1") + hex("7fffffffffffffff");
  std::ofstream(directory + "/cluster/s1") << std::string(sample.begin(), sample.end());
  ASSERT_EQ(cluster::load_saved_version("s1"), uint64_t{INT64_MAX});
  boot({2});
  ASSERT_EQ(out(other, 2, kRegister, 0, 0, 2), 0U);
  boot({1});
  EXPECT_EQ(keys(host, 1), Keys{2});
  EXPECT_FALSE(fs::exists(directory + "/pr/s1"));
}

TEST_F(Servers, ASingleServerBringsItsReservationsAlong) {
  ASSERT_EQ(add(1, ""), 0);
  ASSERT_EQ(port.map("s1", 1), 0);
  ASSERT_EQ(out(host, 1, kRegister, 0, 0, 1), 0U);
  EXPECT_FALSE(locks.joined);
  boot({2});
  ASSERT_EQ(set(1, "cluster_mode", "1"), 0);
  EXPECT_EQ(keys(host, 1), Keys{1});
  EXPECT_EQ(keys(host, 2), Keys{1});
}

TEST_F(Servers, WhatWasChangedOutsideTheClusterOutranksAnOlderCopy) {
  boot({1, 2});
  for (const uint8_t flags : {uint8_t{0}, kPersist}) {
    ASSERT_EQ(out(host, 1, kRegisterAnyway, 0, 0, 1, flags), 0U);
    for (const unsigned server : {1, 2}) ASSERT_EQ(set(server, "cluster_mode", "0"), 0);
    ASSERT_TRUE(eventually([&] { return locks.open_locks() == 0; }));
    ASSERT_EQ(out(host, 1, kRegisterAnyway, 0, 0, 2, flags), 0U);
    for (const unsigned server : {2, 1}) {
      ASSERT_EQ(set(server, "cluster_mode", "1"), 0) << reason;
      ASSERT_TRUE(eventually([&] { return show(server, "cluster_state") == "joined"; }));
    }
    for (const unsigned server : {1, 2}) EXPECT_EQ(keys(other, server), Keys{2});
  }
}

TEST_F(Servers, PortGroupsAreReportedWhileTheClusterIsStopped) {
  boot({1, 2});
  await_silence();
  locks.stop();
  ASSERT_TRUE(eventually([&] { return show(1, "cluster_state") == "recovering"; }));
  const auto report = host.send(at(1, read_request(hex("a3 0a 00000000 00000100 0000"), 256)));
  report->wait();
  EXPECT_EQ(show(1, "cluster_state"), "recovering");
  locks.fence(incarnation[2], false);
}

TEST_F(Servers, NothingIsGrantedWhileAServerIsOutOfReach) {
  boot({1, 2});
  await_silence();
  locks.cut_off(incarnation[2]);
  const auto change = host.send(at(1, reserve_out_request(kRegister, 0, 0, 1)));
  await_silence();
  EXPECT_FALSE(change->answered);
  EXPECT_EQ(show(1, "pr_state"), "");

  locks.stop();
  EXPECT_EQ(show(1, "cluster_state"), "recovering");
  const auto write = other.send(one_write(1));
  EXPECT_TRUE(host.read(1, hex("12 00 00 0024 00"), 36).good());
  EXPECT_FALSE(write->answered);
  locks.fence(incarnation[2], false);
  EXPECT_TRUE(change->wait().good());
  EXPECT_TRUE(write->wait().good());
}

TEST_F(Servers, NoWaitForAStoppedClusterIsEndless) {
  boot({1, 2, 3});
  locks.stop();
  const auto aborted = host.send(at(1, reserve_out_request(kRegister, 0, 0, 1)));
  EXPECT_EQ(host.abort(aborted->tag)->wait(), SCST_MGMT_STATUS_SUCCESS);
  const auto change = host.send(at(1, reserve_out_request(kRegister, 0, 0, 1)));
  const auto write = other.send(one_write(1));
  const auto reset = other.manage(SCST_LUN_RESET, 2);
  ASSERT_TRUE(eventually([&] {
    posix::advance_clock(kPastPatienceMs);
    return change->answered && write->answered && reset->done;
  }));
  EXPECT_FALSE(change->wait().good());
  EXPECT_EQ(outcome(write->wait()), SCST_SENSE_MANUAL_INTERVENTION);
  EXPECT_EQ(reset->wait(), SCST_MGMT_STATUS_FAILED);
  EXPECT_EQ(show(1, "cluster_state"), "cut_off");

  remove(3);
  ASSERT_EQ(add(3, "cluster_mode=1"), 0);
  EXPECT_EQ(show(3, "cluster_state"), "joining");
  ASSERT_EQ(set(2, "cluster_mode", "0"), 0);
  EXPECT_TRUE(run(host, one_write(2)).good());
  locks.fence(0, false);
  EXPECT_TRUE(eventually([&] { return show(3, "cluster_state") == "joined"; }));
  EXPECT_EQ(keys(host, 1), Keys{});
}

TEST_F(Servers, RefusalsNameTheirCause) {
  const auto refused = [&](int result, int code, const char* text) {
    return result == -code && reason.find(text) != std::string::npos;
  };
  EXPECT_TRUE(refused(add(1, "cluster_mode=1", "fileio"), EINVAL, "page cache")) << reason;
  locks.join_result = -EUNATCH;
  EXPECT_TRUE(refused(add(1, "cluster_mode=1"), EUNATCH, "dlm_controld is not running")) << reason;
  locks.join_result = 0;
  ASSERT_EQ(add(1, ""), 0);
  ASSERT_EQ(write_config("cluster_name", "other"), 0);
  EXPECT_TRUE(refused(set(1, "cluster_mode", "1"), EBADR, "cluster_name")) << reason;
  EXPECT_EQ(show(1, "cluster_state"), "off");
  ASSERT_EQ(write_config("cluster_name", "pair"), 0);
  ASSERT_EQ(set(1, "cluster_mode", "1"), 0) << reason;
  for (const char* file : {"t10_dev_id", "pr_file_name"}) EXPECT_TRUE(refused(set(1, file, "/a/b"), EPERM, "cluster"));
  EXPECT_TRUE(refused(set(1, "pr_state", ""), EPERM, "cluster_mode"));
  --incarnations;
  EXPECT_TRUE(refused(add(2, "cluster_mode=1"), EEXIST, "same identity")) << reason;

  ASSERT_EQ(port.map("s1", 1), 0);
  EXPECT_EQ(outcome(run(host, at(1, save_tas_request()))), SCST_SENSE_INVALID_FIELD_IN_PARAMETERS);
  ASSERT_EQ(set(1, "cluster_mode", "0"), 0);
  ASSERT_TRUE(run(host, at(1, save_tas_request())).good());
  EXPECT_TRUE(refused(set(1, "cluster_mode", "1"), EBUSY, "mode pages")) << reason;
}

TEST(Formats, ARecordAndItsStampStayAsTheyAre) {
  const Bytes id = transport_id("iqn.host");
  const Bytes reservations =
      hex("bbeeeeaaeebbdd77 0000000000000002 01 01 03 00 01") + id + hex("0102030405060708 0001 cfae3979");
  Bytes sample = hex("00000001 00062903 0000000000100000 00000000000000ab 00000007") +
                 big_endian(reservations.size(), 4) + reservations + hex("01 062a05 0002") + id;
  cluster::UnitRecord record;
  ASSERT_EQ(record.decode(sample), 0);
  EXPECT_EQ((Keys{record.reset_sense, record.capacity, record.reserver, record.persistent.generation}),
            (Keys{0x062903, 1 << 20, 0xab, 7}));
  EXPECT_TRUE(record.persistent.aborts_commands());
  cluster::Posting posting{{true, 2, 3}};
  ASSERT_TRUE(record.encode(posting.bytes));
  EXPECT_EQ(Bytes(posting.bytes.begin(), posting.bytes.end()), sample);
  sample[3] = 2;
  EXPECT_EQ(cluster::UnitRecord().decode(sample), -EBADMSG);

  posting.bytes.clear();
  for (const uint8_t byte : bytes_of("123456789")) ASSERT_TRUE(posting.bytes.push_back(byte));
  const cluster::Stamp stamp = posting.stamp();
  EXPECT_EQ(Bytes(stamp.begin(), stamp.end()),
            bytes_of("scstxx1") + hex("01 0000000000000002 0000000000000003 00000009 e3069283"));
}

}  // namespace
}  // namespace scst::test
