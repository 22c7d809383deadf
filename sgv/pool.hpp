// SPDX-License-Identifier: GPL-2.0
// A pool: it builds vectors, and keeps the freed ones in a cache for each CPU.
#pragma once

#include <atomic>
#include <span>
#include <string_view>

#include "core/base/text.hpp"
#include "core/base/work.hpp"
#include "sgv/cpu_cache.hpp"

namespace scst::sgv {

class Registry;

struct PoolSettings {
  sgv_clustering_types clustering;
  unsigned fixed_pages;  // 0 for powers of two
  unsigned purge_ms;     // 0 for never
  bool shared;
};

struct Request {
  unsigned size;
  gfp_t gfp;
  int flags;
  scst_mem_lim* limit;
  void* priv;
};

}  // namespace scst::sgv

struct sgv_pool : scst::Link<> {
 public:
  // Null without memory.
  static scst::Owned<sgv_pool> create(scst::sgv::Registry& registry, std::string_view name,
                                      const scst::sgv::PoolSettings& settings);
  sgv_pool(scst::sgv::Registry& registry, const scst::sgv::PoolSettings& settings);
  ~sgv_pool();

  const char* name() const { return name_.c_str(); }
  bool is_purgeable() const { return settings_.purge_ms != 0; }
  bool has_custom_allocator() const { return source_.is_custom(); }
  bool has_vectors() const { return vectors_ != 0; }
  // Whether a creator that asks for sharing, from this address space, may have it.
  bool admits(const void* address_space) const { return settings_.shared && address_space == address_space_; }
  void set_allocator(const scst::sgv::PageSource& source);

  scatterlist* allocate(const scst::sgv::Request& request, int& count, sgv_pool_obj*& handle);
  void release(sgv_pool_obj& vector, scst_mem_lim* limit);
  // Gives the vector and its pages back to the system.
  void destroy(sgv_pool_obj& vector);

  // Moves cached vectors of at least `pages` pages, if it has that many, to `victims`. Returns their pages.
  size_t evict(size_t pages, scst::sgv::Vectors& victims);
  void flush();
  void stop_purging() { purge_work_.cancel(); }

  size_t cached_pages() const;
  size_t held_pages() const { return held_pages_; }
  // 0 for a class that this pool does not use.
  unsigned pages_of_class(unsigned size_class) const;
  scst::sgv::ClassStats stats(unsigned size_class);
  void reset_stats();

 private:
  friend class scst::sgv::Registry;

  // Whole cache lines, so that no two CPUs share one: see os_alloc().
  struct PaddedCache : scst::sgv::CpuCache {
    char padding[512 - sizeof(CpuCache) % 512];
  };

  scst::sgv::Shape shape_for(unsigned size, int flags) const;
  scatterlist* allocate_slowly(const scst::sgv::Request& request, int& count, sgv_pool_obj*& handle, long* account);
  scatterlist* hand_out(sgv_pool_obj& vector, const scst::sgv::Request& request, scst::sgv::CpuCache& home,
                        long* account, int& count);
  sgv_pool_obj* find_or_build(scst::sgv::Shape shape, const scst::sgv::Request& request);
  sgv_pool_obj* take_from_any_cpu(scst::sgv::Shape shape);
  sgv_pool_obj* make_empty(scst::sgv::Shape shape, const scst::sgv::Request& request);
  sgv_pool_obj* build(scst::sgv::Shape shape, const scst::sgv::Request& request);
  void destroy_all(scst::sgv::Vectors& victims);
  void purge();

  // Read on the fast path, and constant while there are vectors.
  const scst::sgv::PoolSettings settings_;
  scst::sgv::PageSource source_;
  std::span<PaddedCache> caches_;
  const unsigned max_cached_pages_;

  scst::sgv::Registry& registry_;
  void* const address_space_;
  scst::String name_;
  scst::DelayedWork purge_work_{this, scst::calls<&sgv_pool::purge>};
  std::atomic<size_t> vectors_{0};  // in use or cached, like the pages
  std::atomic<size_t> held_pages_{0};

  // The registry's: the first is under its mutex, and the second counts pages that it has yet to destroy.
  unsigned users_ = 1;
  std::atomic<size_t> evictions_{0};
};
