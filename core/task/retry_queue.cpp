// SPDX-License-Identifier: GPL-2.0
#include "core/task/retry_queue.hpp"

#include <utility>

#include "core/base/hot_path.hpp"
#include "core/task/executor.hpp"

namespace scst {
namespace {

// Covers a resource that comes free just before a waiter is parked, or that other owners share.
constexpr unsigned kRetryIntervalMs = 10;

}  // namespace

RARE void RetryQueue::park(Waiter& waiter) {
  const Locked locked(lock_);
  const bool had_turn = has_turn(waiter);
  still_short_ |= had_turn;
  // An abort that came too early to withdraw it must not wait behind the others.
  waiters_.add(waiter, had_turn || waiter.is_aborted());
  backed_up_ = true;
  // Under the lock, since the waiter's references are all that keep this queue.
  timer_.queue(executor().threads(), kRetryIntervalMs);
}

bool RetryQueue::withdraw(Waiter& waiter) {
  const Locked locked(lock_);
  return waiters_.remove(waiter);
}

void RetryQueue::hasten() { timer_.hasten(executor().threads()); }

Waiter* RetryQueue::next_turn() {
  const Locked locked(lock_);
  Waiter* const waiter = std::exchange(still_short_, false) ? nullptr : waiters_.take();
  backed_up_ = waiter != nullptr || !waiters_.empty();
  retrying_ = waiter;
  return waiter;
}

void RetryQueue::retry_in_order() {
  while (Waiter* const waiter = next_turn()) {
    waiter->retry();
    os_relax();
  }
}

}  // namespace scst
