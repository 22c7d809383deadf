// SPDX-License-Identifier: GPL-2.0
// A lock that one server has at a time, for any number of its commands. The server keeps it until another asks, so
// one that has no rival makes no round trip.
#pragma once

#include <cstdint>

#include "core/base/work.hpp"
#include "core/cluster/cluster_lock.hpp"

namespace scst::cluster {

class CachedLock : Pinned {
 public:
  // `granted` is woken when a request may have been granted.
  CachedLock(const WorkQueue& queue, WaitQueue& granted) : queue_(queue), granted_(granted) {}

  void open(const UnitName& unit) EXCLUDES(lock_);
  // Once it has no holder and no request.
  void close() EXCLUDES(lock_);

  // Returns a ticket. Either is_granted() comes to hold, or withdraw() follows.
  [[nodiscard]] uint64_t request() EXCLUDES(lock_);
  bool is_granted(uint64_t ticket) EXCLUDES(lock_);
  // Also releases it, if it has been granted.
  void withdraw(uint64_t ticket) EXCLUDES(lock_);
  void release() { withdraw(0); }
  // Gives it up when its holders have finished.
  void yield() EXCLUDES(lock_);

 private:
  void run() EXCLUDES(lock_);

  const WorkQueue& queue_;
  WaitQueue& granted_;
  ClusterLock cluster_lock_;  // the work item's, while open

  SpinLock lock_{lock_class<"scst.cluster.cached">};
  bool is_open_ GUARDED_BY(lock_) = false;
  bool is_ours_ GUARDED_BY(lock_) = false;
  bool has_rival_ GUARDED_BY(lock_) = false;
  unsigned holders_ GUARDED_BY(lock_) = 0;
  unsigned waiters_ GUARDED_BY(lock_) = 0;
  uint64_t grants_ GUARDED_BY(lock_) = 0;
  Work work_{this, calls<&CachedLock::run>};
};

}  // namespace scst::cluster
