// SPDX-License-Identifier: GPL-2.0
// Commands that lack something: room in a transport's queue, or memory. They try again in order, when the owner sees
// some come free and on a timer.
#pragma once

#include <atomic>

#include "core/base/lock.hpp"
#include "core/base/work.hpp"
#include "core/task/waiter.hpp"

namespace scst {

class RetryQueue : Pinned {
 public:
  ~RetryQueue() { timer_.cancel(); }

  // Whether a newcomer would overtake anyone.
  bool is_backed_up() const { return backed_up_.load(std::memory_order_relaxed); }
  // Whether this is the waiter that the queue is retrying now.
  bool has_turn(const Waiter& waiter) const { return retrying_ == &waiter; }

  void park(Waiter& waiter) EXCLUDES(lock_);
  // If it was parked here, it is now the caller's.
  [[nodiscard]] bool withdraw(Waiter& waiter) EXCLUDES(lock_);
  void resource_freed() {
    if (is_backed_up()) hasten();
  }

 private:
  void hasten();
  void retry_in_order() EXCLUDES(lock_);
  Waiter* next_turn() EXCLUDES(lock_);

  std::atomic<bool> backed_up_{false};
  std::atomic<const Waiter*> retrying_{nullptr};  // only compared
  SpinLock lock_{lock_class<"scst.retry_queue">};
  WaitList waiters_ GUARDED_BY(lock_);
  bool still_short_ GUARDED_BY(lock_) = false;
  DelayedWork timer_{this, calls<&RetryQueue::retry_in_order>};
};

}  // namespace scst
