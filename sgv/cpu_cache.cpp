// SPDX-License-Identifier: GPL-2.0
#include "sgv/cpu_cache.hpp"

namespace scst::sgv {

inline bool CpuCache::collect(Shelf& shelf, sgv_pool_obj& vector) {
  if (vector.list.is_shared()) return false;
  shelf.lent.remove(vector);
  --shelf.lent_count;
  vector.lent = false;
  vector.idle_since = period_;
  shelf.ready.push_front(vector);
  return true;
}

void CpuCache::collect_returns(Shelf& shelf) {
  // Pages usually come back in the order that they were lent. Collecting two vectors for each one taken lets a backlog
  // drain into the ready list, where what is not needed sinks and is purged.
  ++shelf.takes_since_sweep;
  if (collect(shelf, *shelf.lent.front()) && !shelf.lent.empty()) collect(shelf, *shelf.lent.front());

  // A stalled connection must not hide what the others have returned. Sweeps are rationed to a few checks for each
  // allocation; the misses between them add vectors until one sweep's yield lasts to the next.
  constexpr unsigned kChecksPerTake = 4;
  if (!shelf.ready.empty() || shelf.takes_since_sweep < shelf.lent_count / kChecksPerTake) return;
  shelf.takes_since_sweep = 0;
  for (sgv_pool_obj& vector : shelf.lent) collect(shelf, vector);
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
