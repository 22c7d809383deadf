// SPDX-License-Identifier: GPL-2.0
// The threads in which one device's commands may wait for its store.
//
// Each command is a work item on the CPU that received it. Items run one after another in one thread, and the host
// starts another only when that blocks: a fast store gets its commands in batches, and a slow one in parallel. The
// work queue is the device's own, so a store that hangs takes nothing from any other.
#pragma once

#include "core/base/lock.hpp"
#include "core/base/work.hpp"
#include "core/task/waiter.hpp"

namespace scst {

class Command;

class StoreWorkers : Pinned {
 public:
  // The most threads that a store can hold. Further commands wait where an abort can reach them.
  static constexpr unsigned kLimit = 128;

  StoreWorkers(const WorkQueue& queue, unsigned limit) : queue_(queue), limit_(limit) {}

  void submit(Command& cmd) EXCLUDES(lock_);
  // If it was still waiting here, it is now the caller's.
  [[nodiscard]] bool withdraw(Command& cmd) EXCLUDES(lock_);
  // A worker has returned from the handler.
  void finished() EXCLUDES(lock_);

 private:
  const WorkQueue& queue_;
  const unsigned limit_;
  SpinLock lock_{lock_class<"scst.store_workers">};
  unsigned busy_ GUARDED_BY(lock_) = 0;
  WaitList waiting_ GUARDED_BY(lock_);
};

}  // namespace scst
