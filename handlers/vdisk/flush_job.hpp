// SPDX-License-Identifier: GPL-2.0
// A flush on behalf of an administrator. It runs in the background, so that a stuck store cannot keep the
// configuration lock.
#pragma once

#include <atomic>
#include <cstdint>

#include "core/base/lock.hpp"
#include "core/base/work.hpp"
#include "handlers/vdisk/sbc/store.hpp"

namespace scst::vdisk {

class FlushJob : Pinned {
 public:
  // One caller at a time. Returns 0 once the store has given its `answer`. After -ETIMEDOUT or -EINTR the flush goes
  // on, and the store must stay until a later call returns 0, or until wait_idle().
  [[nodiscard]] int run(sbc::Store& store, const WorkQueue& queue, unsigned timeout_ms, int& answer) {
    store_ = &store;
    const uint64_t number = ++asked_;
    work_.queue(queue);
    if (const int failure = waiters_.wait([&] { return answered_ == number; }, timeout_ms, true)) return failure;
    answer = answer_;
    return 0;
  }
  void wait_idle() { work_.cancel(); }

 private:
  void flush() {
    const uint64_t number = asked_;
    if (number == answered_) return;  // by the run before, so the store may have gone
    answer_ = store_.load()->flush(0, 0, true);
    answered_ = number;
    waiters_.wake_all();
  }

  std::atomic<sbc::Store*> store_{nullptr};
  std::atomic<uint64_t> asked_{0};
  std::atomic<uint64_t> answered_{0};
  std::atomic<int> answer_{0};
  WaitQueue waiters_{lock_class<"vdisk.flush_job">};
  Work work_{this, calls<&FlushJob::flush>};
};

}  // namespace scst::vdisk
