// SPDX-License-Identifier: GPL-2.0
#include "sgv/pool.hpp"

#include <algorithm>
#include <bit>

#include "sgv/registry.hpp"
#include "sgv/user_limit.hpp"

using namespace scst;
using namespace scst::sgv;

namespace {

// A request is not rounded up to a size that no user may have.
unsigned max_cached_pages(unsigned fixed_pages, size_t user_limit) {
  if (fixed_pages != 0) return fixed_pages <= user_limit ? fixed_pages : 0;
  return std::bit_floor(std::min<size_t>(user_limit, 1U << (kSizeClasses - 1)));
}

}  // namespace

sgv_pool::sgv_pool(Registry& registry, const PoolSettings& settings)
    : settings_(settings),
      source_{.clustering = settings.clustering},
      max_cached_pages_(max_cached_pages(settings.fixed_pages, registry.user_limit())),
      registry_(registry),
      address_space_(settings.shared ? sgv_os_address_space_get() : nullptr) {}

Owned<sgv_pool> sgv_pool::create(Registry& registry, std::string_view name, const PoolSettings& settings) {
  auto pool = try_make<sgv_pool>(OS_MAY_SLEEP, registry, settings);
  if (!pool || !pool->name_.assign(name)) return nullptr;
  auto* caches = static_cast<PaddedCache*>(os_alloc(os_cpu_count() * sizeof(PaddedCache), OS_MAY_SLEEP));
  if (caches == nullptr) return nullptr;
  pool->caches_ = {caches, os_cpu_count()};
  for (PaddedCache& cache : pool->caches_) ::new (&cache) PaddedCache;
  return pool;
}

sgv_pool::~sgv_pool() {
  os_free(caches_.data());
  sgv_os_address_space_put(address_space_);
}

void sgv_pool::set_allocator(const PageSource& source) {
  // Each user of a shared pool sets it.
  if (source.alloc == source_.alloc && source.free == source_.free) return;
  if (has_vectors() || (source.alloc == nullptr) != (source.free == nullptr)) {
    os_warn("an SGV allocator needs both functions, and a pool without vectors");
    return;
  }
  source_.alloc = source.alloc;
  source_.free = source.free;
}

inline Shape sgv_pool::shape_for(unsigned size, int flags) const {
  const unsigned pages = pages_for(size);
  if (pages > max_cached_pages_ || (flags & SGV_POOL_ALLOC_NO_CACHED) != 0) return {kUncached, pages};
  if (settings_.fixed_pages != 0) return {0, settings_.fixed_pages};
  const unsigned order = std::bit_width(pages - 1);
  return {order, 1U << order};
}

inline scatterlist* sgv_pool::hand_out(sgv_pool_obj& vector, const Request& request, CpuCache& home, long* account,
                                       int& count) {
  vector.home = &home;
  vector.account = account;
  // A custom allocator's pages keep the private data that they came with.
  if (!source_.is_custom()) vector.priv = request.priv;
  vector.list.trim(request.size);
  count = static_cast<int>(vector.list.count());
  return vector.list.entries();
}

inline scatterlist* sgv_pool::allocate(const Request& request, int& count, sgv_pool_obj*& handle) {
  if (request.size == 0) {
    count = 0;
    if ((request.flags & SGV_POOL_RETURN_OBJ_ON_ALLOC_FAIL) == 0) handle = nullptr;
    return nullptr;
  }
  const Shape shape = shape_for(request.size, request.flags);
  long* account = request.limit != nullptr ? UserLimit::of(*request.limit).charge(shape.pages) : nullptr;
  if (request.flags == 0 && shape.size_class != kUncached && (account != nullptr || request.limit == nullptr)) {
    CpuCache& cache = caches_[os_current_cpu()];
    if (sgv_pool_obj* vector = cache.take(shape.size_class)) [[likely]] {
      handle = vector;
      return hand_out(*vector, request, cache, account, count);
    }
  }
  return allocate_slowly(request, count, handle, account);
}

// Takes over the charge to the user's limit, if that succeeded.
[[gnu::noinline]] scatterlist* sgv_pool::allocate_slowly(const Request& request, int& count, sgv_pool_obj*& handle,
                                                         long* account) {
  const Shape shape = shape_for(request.size, request.flags);
  const bool wants_handle = (request.flags & SGV_POOL_RETURN_OBJ_ON_ALLOC_FAIL) != 0;
  const bool may_build = (request.flags & SGV_POOL_NO_ALLOC_ON_CACHE_MISS) == 0;
  const bool within_limit = account != nullptr || request.limit == nullptr;
  sgv_pool_obj* const empty = wants_handle ? handle : nullptr;

  sgv_pool_obj* vector = nullptr;
  if (!within_limit) {
    ++registry_.events().refused_by_user_limit;
  } else if (!may_build) {
    vector = take_from_any_cpu(shape);
  } else if (empty != nullptr) {
    // The caller has made its allocator ready since the miss, and expects it to be used.
    if (registry_.reserve_evicting(shape.pages)) vector = build(shape, request);
  } else {
    vector = find_or_build(shape, request);
  }

  if (vector != nullptr) {
    if (empty != nullptr) destroy(*empty);
    handle = vector;
    return hand_out(*vector, request, caches_[os_current_cpu()], account, count);
  }
  if (account != nullptr) UserLimit::of(*request.limit).refund(*account, shape.pages);
  handle = wants_handle && empty == nullptr ? make_empty(shape, request) : empty;
  count = handle != nullptr && within_limit && !may_build ? static_cast<int>(shape.pages) : 0;
  return nullptr;
}

sgv_pool_obj* sgv_pool::find_or_build(Shape shape, const Request& request) {
  // A miss costs a custom allocator too much to leave a vector on another CPU. Otherwise each CPU gets its own while
  // there is room, or they would go on taking them from each other.
  if (source_.is_custom()) {
    if (sgv_pool_obj* vector = take_from_any_cpu(shape)) return vector;
  } else if (request.flags != 0 && shape.size_class != kUncached) {
    if (sgv_pool_obj* vector = caches_[os_current_cpu()].take(shape.size_class)) return vector;
  }
  if (!registry_.reserve(shape.pages)) {
    if (sgv_pool_obj* vector = take_from_any_cpu(shape)) return vector;
    if (!registry_.reserve_evicting(shape.pages)) return nullptr;
  }
  sgv_pool_obj* vector = build(shape, request);
  return vector != nullptr || source_.is_custom() ? vector : take_from_any_cpu(shape);
}

sgv_pool_obj* sgv_pool::take_from_any_cpu(Shape shape) {
  if (shape.size_class == kUncached) return nullptr;
  const size_t here = os_current_cpu();
  for (size_t step = 0; step < caches_.size(); ++step) {
    CpuCache& cache = caches_[(here + step) % caches_.size()];
    if (cache.cached_pages() < shape.pages) continue;
    if (sgv_pool_obj* vector = cache.take(shape.size_class)) return vector;
  }
  return nullptr;
}

sgv_pool_obj* sgv_pool::make_empty(Shape shape, const Request& request) {
  void* memory = sgv_os_alloc(sizeof(sgv_pool_obj), request.gfp);
  if (memory == nullptr) return nullptr;
  ++vectors_;
  auto* vector = ::new (memory) sgv_pool_obj(*this, shape);
  vector->priv = request.priv;
  return vector;
}

// Takes over a reservation of the pages.
sgv_pool_obj* sgv_pool::build(Shape shape, const Request& request) {
  sgv_pool_obj* vector = make_empty(shape, request);
  if (vector == nullptr || !vector->list.fill(source_, shape.pages, request.gfp, request.priv)) {
    if (vector != nullptr) destroy(*vector);
    registry_.unreserve(shape.pages);
    ++registry_.events().refused_by_allocator;
    return nullptr;
  }
  held_pages_ += shape.pages;
  caches_[os_current_cpu()].count_built(*vector);
  if (is_purgeable() && shape.size_class != kUncached) purge_work_.queue(registry_.work_queue(), settings_.purge_ms);
  return vector;
}

inline void sgv_pool::release(sgv_pool_obj& vector, scst_mem_lim* limit) {
  long* const account = std::exchange(vector.account, nullptr);
  const unsigned pages = vector.shape.pages;
  if (vector.shape.size_class != kUncached && !vector.list.empty()) [[likely]] {
    vector.home->put(vector);
  } else {
    destroy(vector);
  }
  // Last, so that whoever gets the credit also finds the pages.
  if (account != nullptr) UserLimit::of(*limit).refund(*account, pages);
}

void sgv_pool::destroy(sgv_pool_obj& vector) {
  if (!vector.list.empty()) {
    vector.list.clear(source_, vector.priv);
    held_pages_ -= vector.shape.pages;
    registry_.unreserve(vector.shape.pages);
  }
  sgv_os_free(&vector);
  --vectors_;
}

void sgv_pool::destroy_all(Vectors& victims) {
  while (sgv_pool_obj* vector = victims.pop_front()) {
    destroy(*vector);
    os_relax();
  }
}

size_t sgv_pool::evict(size_t pages, Vectors& victims) {
  size_t evicted = 0;
  // This CPU, which is at work, comes last.
  const size_t here = os_current_cpu();
  for (size_t step = 1; step <= caches_.size() && evicted < pages; ++step) {
    CpuCache& cache = caches_[(here + step) % caches_.size()];
    if (cache.cached_pages() != 0) evicted += cache.evict(pages - evicted, victims);
  }
  return evicted;
}

void sgv_pool::flush() {
  Vectors victims;
  evict(SIZE_MAX, victims);
  destroy_all(victims);
  registry_.wait_for_evictions(*this);
}

// Runs only while the pool has vectors, so an idle target has no timer.
void sgv_pool::purge() {
  Vectors victims;
  for (CpuCache& cache : caches_) registry_.events().pages_purged += cache.end_period(victims);
  destroy_all(victims);
  if (has_vectors()) purge_work_.queue(registry_.work_queue(), settings_.purge_ms);
}

size_t sgv_pool::cached_pages() const {
  size_t pages = 0;
  for (const CpuCache& cache : caches_) pages += cache.cached_pages();
  return pages;
}

unsigned sgv_pool::pages_of_class(unsigned size_class) const {
  if (settings_.fixed_pages != 0) return size_class == 0 ? settings_.fixed_pages : 0;
  return size_class < kSizeClasses ? 1U << size_class : 0;
}

ClassStats sgv_pool::stats(unsigned size_class) {
  ClassStats sum;
  for (CpuCache& cache : caches_) cache.add_stats(size_class, sum);
  return sum;
}

void sgv_pool::reset_stats() {
  for (CpuCache& cache : caches_) cache.reset_stats();
}

// The C API is here so that the fast path is one function.

scatterlist* sgv_pool_alloc(sgv_pool* pool, unsigned size, gfp_t gfp_mask, int flags, int* count, sgv_pool_obj** sgv,
                            scst_mem_lim* mem_lim, void* priv) {
  return pool->allocate({size, gfp_mask, flags, mem_lim, priv}, *count, *sgv);
}

void sgv_pool_free(sgv_pool_obj* sgv, scst_mem_lim* mem_lim) {
  if (sgv == nullptr) return;
  if (Vectors::is_linked(*sgv)) return os_warn("an SGV vector is freed twice");
  sgv->pool.release(*sgv, mem_lim);
}

void* sgv_get_priv(sgv_pool_obj* sgv) { return sgv->priv; }

bool sgv_lend_pages(sgv_pool_obj* sgv) {
  sgv->lent = !sgv->pool.has_custom_allocator();
  return sgv->lent;
}

void sgv_pool_flush(sgv_pool* pool) { pool->flush(); }

void sgv_pool_set_allocator(sgv_pool* pool, page* (*alloc_pages_fn)(scatterlist* sg, gfp_t gfp, void* priv),
                            void (*free_pages_fn)(scatterlist* sg, int sg_count, void* priv)) {
  pool->set_allocator({.alloc = alloc_pages_fn, .free = free_pages_fn});
}
