// SPDX-License-Identifier: GPL-2.0
// The text of /proc/scsi_tgt/sgv and of the statistics in sysfs. Documentation/sgv.md explains the figures.
#include "sgv/registry.hpp"
#include "sgv/sgv.hpp"

namespace scst::sgv {
namespace {

size_t kib(size_t pages) { return pages * (kPageSize / 1024); }

void print_heading(scst_text* out) {
  append(out, "%-28s %12s %12s %7s %8s %8s\n", "Name", "Hit", "Total", "Merged", "Cached", "Lent");
}

void print_row(scst_text* out, const char* name, const ClassStats& stats) {
  const Usage& usage = stats.usage;
  const size_t merged = usage.new_pages > usage.new_entries ? 100 - usage.new_entries * 100 / usage.new_pages : 0;
  append(out, "%-28s %12zu %12zu %6zu%% %8zu %8zu\n", name, size_t{usage.hits}, size_t{usage.hits + usage.misses},
         merged, stats.cached, stats.lent);
}

void print_rows(sgv_pool& pool, scst_text* out) {
  ClassStats total;
  for (unsigned size_class = 0; size_class <= kUncached; ++size_class) {
    const ClassStats stats = pool.stats(size_class);
    total.usage.add(stats.usage);
    total.cached += stats.cached;
    total.lent += stats.lent;
  }
  print_row(out, pool.name(), total);
  for (unsigned size_class = 0; pool.pages_of_class(size_class) != 0; ++size_class) {
    TextBuffer<96> name;
    append(&name, "  %.64s-%zuK", pool.name(), kib(pool.pages_of_class(size_class)));
    print_row(out, name.c_str(), pool.stats(size_class));
  }
  print_row(out, "  uncached", pool.stats(kUncached));
}

}  // namespace

void print_global_stats(scst_text* out) {
  Registry& registry = Registry::get();
  const Events& events = registry.events();
  size_t cached = 0;
  registry.for_each_pool([&](const sgv_pool& pool) { cached += pool.cached_pages(); });
  const auto line = [out](const char* name, size_t value) { append(out, "%-28s %12zu\n", name, value); };
  line("total_limit_kb", kib(registry.total_limit()));
  line("device_limit_kb", kib(registry.user_limit()));
  line("held_kb", kib(registry.held_pages()));
  line("cached_kb", kib(cached));
  line("peak_kb", kib(events.peak_pages));
  line("purged_kb", kib(events.pages_purged));
  line("shrunk_kb", kib(events.pages_shrunk));
  line("evicted_kb", kib(events.pages_evicted));
  line("refused_by_total_limit", events.refused_by_total_limit);
  line("refused_by_device_limit", events.refused_by_user_limit);
  line("refused_by_allocator", events.refused_by_allocator);
}

void print_pool_stats(sgv_pool* pool, scst_text* out) {
  print_heading(out);
  print_rows(*pool, out);
}

void print_stats(scst_text* out) {
  print_global_stats(out);
  append(out, "\n");
  print_heading(out);
  Registry::get().for_each_pool([out](sgv_pool& pool) { print_rows(pool, out); });
}

void reset_global_stats() {
  Registry& registry = Registry::get();
  Events& events = registry.events();
  events.peak_pages = registry.held_pages();
  events.pages_purged = events.pages_shrunk = events.pages_evicted = 0;
  events.refused_by_total_limit = events.refused_by_user_limit = events.refused_by_allocator = 0;
}

void reset_pool_stats(sgv_pool* pool) { pool->reset_stats(); }

}  // namespace scst::sgv
