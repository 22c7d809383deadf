// SPDX-License-Identifier: GPL-2.0
#include "sgv/cpu_cache.hpp"

namespace scst::sgv {

// Pages come back roughly in the order that they were lent, so only the oldest are examined. Collecting two for each
// one taken lets a backlog drain into the ready list, where what is not needed sinks and is purged.
void CpuCache::collect_returns(Shelf& shelf) {
  constexpr unsigned kMaxCollected = 2;
  constexpr unsigned kMaxSkipped = 4;
  unsigned collected = 0;
  unsigned skipped = 0;
  while (collected < kMaxCollected && !shelf.lent.empty()) {
    sgv_pool_obj& vector = *shelf.lent.front();
    if (!vector.list.is_shared()) {
      shelf.lent.remove(vector);
      --shelf.lent_count;
      vector.lent = false;
      vector.idle_since = period_;
      shelf.ready.push_front(vector);
      ++collected;
      continue;
    }
    if (!shelf.ready.empty()) return;
    // A stalled connection must not hide what the others have returned.
    shelf.lent.remove(vector);
    shelf.lent.push_back(vector);
    if (++skipped == kMaxSkipped) return;
  }
}

size_t CpuCache::discard(Shelf& shelf, sgv_pool_obj& vector, Vectors& victims) {
  (vector.lent ? shelf.lent : shelf.ready).remove(vector);
  victims.push_back(vector);
  --shelf.count;
  if (vector.lent) --shelf.lent_count;
  set_cached_pages(cached_pages() - vector.shape.pages);
  return vector.shape.pages;
}

size_t CpuCache::evict(size_t pages, Vectors& victims) {
  const Locked locked(lock_);
  size_t evicted = 0;
  // The largest go first, so that the fewest commands miss.
  for (unsigned size_class = kSizeClasses; size_class-- > 0;) {
    Shelf& shelf = shelves_[size_class];
    while (evicted < pages && !shelf.ready.empty()) evicted += discard(shelf, *shelf.ready.back(), victims);
    while (evicted < pages && !shelf.lent.empty()) evicted += discard(shelf, *shelf.lent.front(), victims);
  }
  return evicted;
}

size_t CpuCache::end_period(Vectors& victims) {
  const Locked locked(lock_);
  size_t purged = 0;
  for (Shelf& shelf : shelves_) {
    while (!shelf.ready.empty() && shelf.ready.back()->idle_since != period_) {
      purged += discard(shelf, *shelf.ready.back(), victims);
    }
    for (sgv_pool_obj& vector : shelf.lent) {
      if (vector.idle_since != period_) purged += discard(shelf, vector, victims);
    }
  }
  ++period_;
  return purged;
}

void CpuCache::count_built(const sgv_pool_obj& vector) {
  const Locked locked(lock_);
  shelves_[vector.shape.size_class].usage.add(
      {.misses = 1, .new_pages = vector.shape.pages, .new_entries = vector.list.untrimmed_count()});
}

void CpuCache::add_stats(unsigned size_class, ClassStats& sum) {
  const Locked locked(lock_);
  const Shelf& shelf = shelves_[size_class];
  sum.usage.add(shelf.usage);
  sum.cached += shelf.count;
  sum.lent += shelf.lent_count;
}

void CpuCache::reset_stats() {
  const Locked locked(lock_);
  for (Shelf& shelf : shelves_) shelf.usage = {};
}

}  // namespace scst::sgv
