// SPDX-License-Identifier: GPL-2.0
// Something that the core has put aside, on at most one queue at a time.
#pragma once

#include <atomic>

#include "core/base/list.hpp"

namespace scst {

struct Waiting;

class Waiter : public Link<Waiting> {
 public:
  // Goes on, in a thread. The waiter may be gone on return.
  virtual void retry() = 0;
  virtual bool is_aborted() const = 0;

 protected:
  ~Waiter() = default;

 private:
  friend class WaitList;

  // Written under the lock of the list that it names, and read under any list's.
  std::atomic<const void*> list_{nullptr};
};

// Can tell whether it has a given waiter, which an abort needs to know. The caller locks.
class WaitList {
 public:
  bool empty() const { return waiters_.empty(); }
  Waiter* front() const { return waiters_.front(); }
  Waiter* after(const Waiter& waiter) const { return waiters_.after(waiter); }

  void add(Waiter& waiter, bool at_front = false) {
    waiter.list_.store(this, std::memory_order_relaxed);
    at_front ? waiters_.push_front(waiter) : waiters_.push_back(waiter);
  }
  // False if it is not here.
  bool remove(Waiter& waiter) {
    if (waiter.list_.load(std::memory_order_relaxed) != this) return false;
    waiter.list_.store(nullptr, std::memory_order_relaxed);
    waiters_.remove(waiter);
    return true;
  }
  Waiter* take() {
    Waiter* const waiter = front();
    if (waiter != nullptr) remove(*waiter);
    return waiter;
  }

 private:
  List<Waiter, Waiting> waiters_;
};

}  // namespace scst
