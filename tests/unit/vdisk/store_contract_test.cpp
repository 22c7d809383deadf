// SPDX-License-Identifier: GPL-2.0
// What the SBC layer asks of a store, and makes of its answers; and the memory of failed flushes.
#include <cerrno>
#include <latch>
#include <mutex>
#include <thread>

#include "core/os/posix/host.hpp"
#include "handlers/vdisk/flush_job.hpp"
#include "handlers/vdisk/sbc/dispatch.hpp"
#include "handlers/vdisk/stores/flush_record.hpp"
#include "tests/unit/vdisk/fixture.hpp"

namespace scst::test {
namespace {

using Calls = std::vector<std::string>;
using sbc::CacheMode;

class ScriptedStore final : public sbc::Store {
 public:
  int read(sbc::Request& request) override { return transfer("read", request); }
  int write(sbc::Request& request) override { return transfer(request.fua ? "fua" : "write", request); }
  int flush(uint64_t offset, uint64_t length, bool may_block) override {
    if (!may_block) return sbc::kWouldBlock;
    note("flush", offset, length, may_block);
    return on_flush();
  }
  int loss() const override { return lost; }

  Calls take_calls() {
    const std::lock_guard locked(lock_);
    return std::exchange(calls_, {});
  }

  std::function<int(sbc::Request&)> on_transfer = [](sbc::Request& /*request*/) { return 0; };
  std::function<int()> on_flush = [] { return 0; };
  int lost = 0;

 private:
  int transfer(const char* what, sbc::Request& request) {
    note(what, request.offset, request.length, request.may_block);
    return on_transfer(request);
  }
  void note(const std::string& what, uint64_t offset, uint64_t length, bool may_block) {
    const std::lock_guard locked(lock_);
    calls_.push_back(what + " " + std::to_string(offset) + "+" + std::to_string(length) + (may_block ? " worker" : ""));
  }

  std::mutex lock_;
  Calls calls_;
};

class StoreContract : public VdiskTest {
 protected:
  ~StoreContract() override {
    host_.reset();
    scst_unregister_dev_driver(&handler_);
  }

  void start(CacheMode mode) {
    disk_.emplace("scripted", "TEST", 0, sbc::Traits{.cache_mode = mode});
    ASSERT_TRUE(disk_->init());
    disk_->blocks = 100;
    disk_->start(store_);
    handler_.name = "scripted";
    handler_.parse = [](scst_cmd* cmd) {
      return sbc::parse(*static_cast<sbc::Disk*>(scst_cmd_get_dev_priv(cmd)), cmd);
    };
    handler_.exec = [](scst_cmd* cmd) { return sbc::exec(*static_cast<sbc::Disk*>(scst_cmd_get_dev_priv(cmd)), cmd); };
    ASSERT_EQ(scst_register_dev_driver(&handler_), 0);
    ASSERT_GT(scst_create_virtual_device(&handler_, "scripted", &*disk_, nullptr), 0);
    map("scripted");
  }

  Reply write_block(uint8_t options = 0) { return write(block_cdb(0x2a, 2, 1, options), Bytes(512)); }
  Reply read_block(uint8_t options = 0) { return read(block_cdb(0x28, 2, 1, options), 512); }
  Reply flush() { return run(block_cdb(0x35, 0, 0)); }

  // What the store is asked for a command, which must succeed.
  Calls calls_for(const Reply& reply) {
    EXPECT_TRUE(reply.good()) << reply.sense_code();
    return store_.take_calls();
  }

  // Starts a write, which the store keeps.
  std::shared_ptr<Task> start_pending_write() {
    store_.on_transfer = [this](sbc::Request& request) {
      pending_ = &request;
      return sbc::kPending;
    };
    return host_->send({0, block_cdb(0x2a, 2, 1), SCST_DATA_WRITE, 512, Bytes(512)});
  }
  void answer_from_interrupt(int answer) {
    ASSERT_TRUE(eventually([this] { return pending_ != nullptr; }));
    sbc::Request& request = *pending_.exchange(nullptr);
    const posix::AtomicSection interrupt;
    request.done(request, answer);
  }

  ScriptedStore store_;
  std::optional<sbc::Disk> disk_;
  scst_dev_type handler_{};
  std::atomic<sbc::Request*> pending_ = nullptr;
};

TEST_F(StoreContract, WriteBack) {
  start(CacheMode::kWriteBack);
  constexpr uint8_t kDpo = 0x10;
  EXPECT_EQ(calls_for(write_block(kDpo)), Calls{"write 1024+512"});
  EXPECT_EQ(calls_for(write_block(kFua)), Calls{"fua 1024+512"});
  EXPECT_EQ(calls_for(read_block(kDpo)), Calls{"read 1024+512"});
  EXPECT_EQ(calls_for(read_block(kFua)), (Calls{"flush 1024+512 worker", "read 1024+512 worker"}));
  EXPECT_EQ(calls_for(flush()), Calls{"flush 0+0 worker"});
  EXPECT_EQ(calls_for(run(block_cdb(0x91, 3, 4))), Calls{"flush 1536+2048 worker"});
}

TEST_F(StoreContract, TheAddressOfASixByteCdbIsNoFuaBit) {
  start(CacheMode::kWriteBack);
  disk_->blocks = 1 << 21;
  EXPECT_EQ(calls_for(write(block_cdb(0x0a, 0x080000, 1), Bytes(512))), Calls{"write 268435456+512"});
}

TEST_F(StoreContract, WriteThrough) {
  start(CacheMode::kWriteThrough);
  EXPECT_EQ(calls_for(write_block()), Calls{"fua 1024+512"});
  EXPECT_EQ(calls_for(write(block_cdb(0x0a, 2, 1), Bytes(512))), Calls{"fua 1024+512"});
  EXPECT_EQ(calls_for(flush()), Calls{"flush 0+0 worker"});
}

TEST_F(StoreContract, ANonVolatileCacheIsNeverFlushedButReportsALoss) {
  start(CacheMode::kNonVolatile);
  EXPECT_EQ(calls_for(write_block(kFua)), Calls{"write 1024+512"});
  EXPECT_EQ(calls_for(read_block(kFua)), Calls{"read 1024+512"});
  EXPECT_EQ(calls_for(flush()), Calls{});
  store_.lost = -EIO;
  EXPECT_EQ(write_block().sense_code(), SCST_SENSE_WRITE_ERROR);
  EXPECT_EQ(flush().sense_code(), SCST_SENSE_WRITE_ERROR);
}

TEST_F(StoreContract, StartStopUnit) {
  start(CacheMode::kWriteBack);
  EXPECT_EQ(calls_for(run(hex("1b 00 0000 00 00"))), Calls{"flush 0+0 worker"});
  EXPECT_EQ(calls_for(run(hex("1b 00 0000 04 00"))), Calls{});
  EXPECT_EQ(calls_for(run(hex("1b 01 0000 01 00"))), Calls{});
  EXPECT_EQ(invalid_field(run(hex("1b 00 0000 02 00"))), "4.1");
  EXPECT_EQ(invalid_field(run(hex("1b 00 0000 30 00"))), "4.7");
  store_.on_flush = [] { return -EIO; };
  EXPECT_EQ(run(hex("1b 00 0000 00 00")).sense_code(), SCST_SENSE_WRITE_ERROR);
}

TEST_F(StoreContract, NoErrorIsGood) {
  start(CacheMode::kWriteBack);
  for (int error = 1; error <= EHWPOISON; ++error) {
    store_.on_transfer = [error](sbc::Request& /*request*/) { return -error; };
    store_.on_flush = [error] { return -error; };
    const Reply written = write_block(), flushed = flush(), got = read_block();
    EXPECT_TRUE(got.data.empty());
    if (error == ENOMEM) {
      for (const Reply& reply : {written, flushed, got}) EXPECT_EQ(reply.status, SCST_STATUS_BUSY);
      continue;
    }
    const bool full = error == ENOSPC || error == EDQUOT;
    EXPECT_EQ(written.sense_code(), full ? SCST_SENSE_SPACE_ALLOCATION_FAILED : SCST_SENSE_WRITE_ERROR) << error;
    EXPECT_EQ(flushed.sense_code(), written.sense_code()) << error;
    EXPECT_EQ(got.sense_code(), SCST_SENSE_READ_ERROR) << error;
  }
  EXPECT_EQ(disk_->stop(OS_FOREVER), 0);
}

TEST_F(StoreContract, WhatWouldBlockRunsAgainOnAWorker) {
  start(CacheMode::kWriteBack);
  store_.on_transfer = [](sbc::Request& request) { return request.may_block ? 0 : sbc::kWouldBlock; };
  EXPECT_EQ(calls_for(write_block()), (Calls{"write 1024+512", "write 1024+512 worker"}));

  const auto task = start_pending_write();
  answer_from_interrupt(sbc::kWouldBlock);
  answer_from_interrupt(0);
  EXPECT_EQ(calls_for(task->wait()), (Calls{"write 1024+512", "write 1024+512 worker"}));
  EXPECT_EQ(disk_->stop(OS_FOREVER), 0);
}

TEST_F(StoreContract, ALateAnswerCountsAndHoldsTheStoreUntilThen) {
  start(CacheMode::kWriteBack);
  const auto task = start_pending_write();
  ASSERT_TRUE(eventually([this] { return pending_ != nullptr; }));
  EXPECT_EQ(disk_->stop(1), -ETIMEDOUT);
  EXPECT_EQ(read_block().sense_code(), SCST_SENSE_NO_MEDIUM);
  disk_->start(store_);
  EXPECT_FALSE(task->answered);
  answer_from_interrupt(-ENOSPC);
  EXPECT_EQ(task->wait().sense_code(), SCST_SENSE_SPACE_ALLOCATION_FAILED);
  EXPECT_EQ(disk_->stop(OS_FOREVER), 0);
}

TEST(FlushRecord, KeepsTheFirstError) {
  vdisk::FlushRecord record;
  EXPECT_EQ(record.run([] { return 0; }), 0);
  EXPECT_EQ(record.run([] { return -ENOSPC; }), -ENOSPC);
  EXPECT_EQ(record.run([] { return 0; }), -ENOSPC);
  EXPECT_EQ(record.run([] { return -EIO; }), -ENOSPC);
}

TEST(FlushRecord, AFlushSharesTheFateOfOneBesideIt) {
  for (const int outcome : {0, -EIO}) {
    vdisk::FlushRecord record;
    std::latch both_syncing(2);
    std::thread other([&] {
      record.run([&] {
        both_syncing.arrive_and_wait();
        // Time for a record that does not wait to give the wrong answer.
        std::this_thread::sleep_for(std::chrono::milliseconds(50));
        return outcome;
      });
    });
    const int result = record.run([&] {
      both_syncing.arrive_and_wait();
      return 0;
    });
    other.join();
    EXPECT_EQ(result, outcome);
  }
}

using FlushJob = VdiskTest;

TEST_F(FlushJob, GivesUpOnAStuckStoreAndNeverTakesAnOldAnswer) {
  ScriptedStore store;
  std::latch started(1), released(1);
  bool first = true;
  store.on_flush = [&] {
    if (!std::exchange(first, false)) return -EIO;
    started.count_down();
    released.wait();
    return 0;
  };
  const WorkQueue queue(os_workqueue_create("test", OS_WORK_ANY_CPU));
  vdisk::FlushJob job;
  int answer = 0;
  EXPECT_EQ(job.run(store, queue, 1, answer), -ETIMEDOUT);
  started.wait();
  released.count_down();
  EXPECT_EQ(job.run(store, queue, OS_FOREVER, answer), 0);
  EXPECT_EQ(answer, -EIO);
  job.wait_idle();
}

}  // namespace
}  // namespace scst::test
