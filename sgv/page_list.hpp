// SPDX-License-Identifier: GPL-2.0
// A scatter-gather list and the pages that it owns.
#pragma once

#include <scst/scst_sgv.h>

#include "core/base/memory.hpp"
#include "sgv/os/os.h"

namespace scst::sgv {

inline constexpr size_t kPageSize = OS_PAGE_SIZE;
constexpr unsigned pages_for(unsigned bytes) { return (bytes + kPageSize - 1) / kPageSize; }

// Where a pool's pages come from.
struct PageSource {
  bool is_custom() const { return alloc != nullptr; }

  sgv_clustering_types clustering = sgv_no_clustering;
  page* (*alloc)(scatterlist* entry, gfp_t gfp, void* priv) = nullptr;
  void (*free)(scatterlist* list, int count, void* priv) = nullptr;
};

class PageList : Pinned {
 public:
  // False without memory, and then the list stays empty.
  [[nodiscard]] bool fill(const PageSource& source, unsigned pages, gfp_t gfp, void* priv);
  void clear(const PageSource& source, void* priv);
  bool empty() const { return list_ == nullptr; }

  // Makes the list end after `size` bytes, which is not 0 and no more than it was filled with.
  void trim(unsigned size) {
    if (size != size_) move_end(size);
  }
  scatterlist* entries() const { return list_; }
  unsigned count() const { return count_; }
  unsigned untrimmed_count() const { return filled_; }
  // Whether someone else has a reference to a page before the end. Not for a custom allocator's pages.
  bool is_shared() const { return sgv_os_pages_shared(list_, count_); }

 private:
  bool fill_from_system(unsigned pages, bool in_runs, gfp_t gfp);
  bool fill_from_custom(const PageSource& source, unsigned pages, gfp_t gfp, void* priv);
  void merge_neighbours();
  void move_end(unsigned size);
  void untrim();

  scatterlist* list_ = nullptr;
  unsigned filled_ = 0;
  bool page_per_entry_ = false;
  // While it is trimmed: the bytes and entries up to the end, and the whole length of the entry that was cut.
  unsigned size_ = 0;
  unsigned count_ = 0;
  unsigned uncut_length_ = 0;
};

}  // namespace scst::sgv
