// SPDX-License-Identifier: GPL-2.0
// The vectors that one pool keeps for one CPU.
//
// A vector returns to the cache of the CPU that took it, wherever it is freed, so none pile up on the CPUs that
// complete I/O. Others take the lock only for that, and when memory is short.
#pragma once

#include <array>
#include <atomic>

#include "core/base/list.hpp"
#include "core/base/lock.hpp"
#include "sgv/page_list.hpp"

namespace scst::sgv {

class CpuCache;

// Size class N holds vectors of 2^N pages. A pool of one fixed size uses only class 0.
inline constexpr unsigned kSizeClasses = 11;
inline constexpr unsigned kUncached = kSizeClasses;

struct Shape {
  unsigned size_class;
  unsigned pages;
};

}  // namespace scst::sgv

// Belongs to its user, or to the cache whose list it is on.
struct sgv_pool_obj : scst::Link<> {
  sgv_pool_obj(sgv_pool& owner, scst::sgv::Shape its_shape) : pool(owner), shape(its_shape) {}

  sgv_pool& pool;
  const scst::sgv::Shape shape;
  scst::sgv::PageList list;
  void* priv = nullptr;
  scst::sgv::CpuCache* home = nullptr;
  long* account = nullptr;  // where its user's limit was charged
  unsigned idle_since = 0;  // in purge periods
  bool lent = false;
};

namespace scst::sgv {

using Vectors = List<sgv_pool_obj>;

struct Usage {
  void add(const Usage& other) {
    hits += other.hits;
    misses += other.misses;
    new_pages += other.new_pages;
    new_entries += other.new_entries;
  }

  uint64_t hits = 0;
  uint64_t misses = 0;  // vectors that were built
  uint64_t new_pages = 0;
  uint64_t new_entries = 0;
};

struct ClassStats {
  Usage usage;
  size_t cached = 0;
  size_t lent = 0;  // those of `cached` that were not yet seen to be back
};

class CpuCache : Pinned {
 public:
  // Null if no vector is ready.
  sgv_pool_obj* take(unsigned size_class) EXCLUDES(lock_) {
    const Locked locked(lock_);
    Shelf& shelf = shelves_[size_class];
    if (!shelf.lent.empty()) collect_returns(shelf);
    sgv_pool_obj* vector = shelf.ready.pop_front();
    if (vector == nullptr) return nullptr;
    ++shelf.usage.hits;
    --shelf.count;
    set_cached_pages(cached_pages() - vector->shape.pages);
    return vector;
  }

  void put(sgv_pool_obj& vector) EXCLUDES(lock_) {
    const Locked locked(lock_);
    Shelf& shelf = shelves_[vector.shape.size_class];
    vector.idle_since = period_;
    ++shelf.count;
    if (vector.lent) {
      shelf.lent.push_back(vector);
      ++shelf.lent_count;
    } else {
      shelf.ready.push_front(vector);
    }
    set_cached_pages(cached_pages() + vector.shape.pages);
  }

  // Both move vectors to `victims`, and return how many pages those have.
  size_t evict(size_t pages, Vectors& victims) EXCLUDES(lock_);
  // Takes what was idle for the whole period that this call ends.
  size_t end_period(Vectors& victims) EXCLUDES(lock_);

  size_t cached_pages() const { return cached_pages_.load(std::memory_order_relaxed); }
  void count_built(const sgv_pool_obj& vector) EXCLUDES(lock_);
  void add_stats(unsigned size_class, ClassStats& sum) EXCLUDES(lock_);
  void reset_stats() EXCLUDES(lock_);

 private:
  struct Shelf {
    Vectors ready;  // the most recently used first
    Vectors lent;   // the oldest first
    unsigned lent_count = 0;
    unsigned count = 0;
    size_t takes_since_sweep = 0;
    Usage usage;
  };

  bool collect(Shelf& shelf, sgv_pool_obj& vector) REQUIRES(lock_);
  void collect_returns(Shelf& shelf) REQUIRES(lock_);
  size_t discard(Shelf& shelf, sgv_pool_obj& vector, Vectors& victims) REQUIRES(lock_);
  void set_cached_pages(size_t pages) REQUIRES(lock_) { cached_pages_.store(pages, std::memory_order_relaxed); }

  SpinLock lock_{lock_class<"scst.sgv.cpu">};
  std::atomic<size_t> cached_pages_{0};  // read without the lock
  unsigned period_ GUARDED_BY(lock_) = 0;
  // The last holds no vectors, only the statistics of those that are not cached.
  std::array<Shelf, kSizeClasses + 1> shelves_ GUARDED_BY(lock_);
};

}  // namespace scst::sgv
