// SPDX-License-Identifier: GPL-2.0
// All pools, and the limit on the pages that they hold together.
//
// Cached pages count against the limit, so it is touched only when a vector is built or destroyed.
// Lock order: mutex_, lock_, a CPU's cache. An allocator is called under no spinlock of ours.
#pragma once

#include "sgv/pool.hpp"

namespace scst::sgv {

struct Events {
  std::atomic<size_t> peak_pages{0};
  std::atomic<size_t> pages_purged{0};
  std::atomic<size_t> pages_shrunk{0};
  std::atomic<size_t> pages_evicted{0};
  std::atomic<size_t> refused_by_total_limit{0};
  std::atomic<size_t> refused_by_user_limit{0};
  std::atomic<size_t> refused_by_allocator{0};
};

class Registry : Pinned {
 public:
  // Valid between init() and exit().
  static Registry& get();
  Registry(size_t total_limit, size_t user_limit, WorkQueue queue)
      : total_limit_(total_limit), user_limit_(user_limit), work_queue_(std::move(queue)) {}

  sgv_pool* open(const char* name, const PoolSettings& settings) EXCLUDES(mutex_);
  void close(sgv_pool& pool) EXCLUDES(mutex_);
  bool is_empty() EXCLUDES(lock_);

  template <typename Visit>
  void for_each_pool(Visit visit) EXCLUDES(mutex_) {
    const Locked locked(mutex_);
    for (sgv_pool* pool = next_pool(nullptr); pool != nullptr; pool = next_pool(pool)) visit(*pool);
  }

  // Counts pages against the total limit. The second makes room if it must, at the cost of any pool's cache.
  [[nodiscard]] bool reserve(size_t pages);
  [[nodiscard]] bool reserve_evicting(size_t pages) EXCLUDES(lock_);
  void unreserve(size_t pages) { held_pages_ -= pages; }

  size_t shrinkable_pages() EXCLUDES(lock_);
  size_t shrink(size_t pages) EXCLUDES(lock_);
  // Until the vectors that were taken from the pool to make room are destroyed.
  void wait_for_evictions(const sgv_pool& pool);

  size_t total_limit() const { return total_limit_; }
  size_t user_limit() const { return user_limit_; }
  size_t held_pages() const { return held_pages_; }
  Events& events() { return events_; }
  const WorkQueue& work_queue() const { return work_queue_; }

 private:
  enum class From { kPurgeablePools, kOtherPools };

  sgv_pool* next_pool(const sgv_pool* pool) REQUIRES(mutex_) EXCLUDES(lock_);
  size_t evict(size_t pages, From from) EXCLUDES(lock_);

  const size_t total_limit_;  // in pages, like the next two
  const size_t user_limit_;
  std::atomic<size_t> held_pages_{0};
  Events events_;
  const WorkQueue work_queue_;
  WaitQueue evicted_{lock_class<"scst.sgv.evicted">};

  Mutex mutex_{lock_class<"scst.sgv.names">};  // also held to change pools_
  SpinLock lock_{lock_class<"scst.sgv.pools">};
  List<sgv_pool> pools_ GUARDED_BY(lock_);
  sgv_pool* last_victim_ GUARDED_BY(lock_) = nullptr;  // pools take turns
};

}  // namespace scst::sgv
