// SPDX-License-Identifier: GPL-2.0
#include "sgv/page_list.hpp"

namespace scst::sgv {
namespace {

// Keeps an entry's length far from overflow.
constexpr size_t kMaxEntryLength = 1U << 30;

// A custom allocator's memory may start inside a page, and then it ends in one more.
constexpr unsigned most_entries(const PageSource& source, unsigned pages) { return pages + (source.alloc ? 1 : 0); }

}  // namespace

bool PageList::fill(const PageSource& source, unsigned pages, gfp_t gfp, void* priv) {
  list_ = sgv_os_list_alloc(most_entries(source, pages), gfp);
  if (list_ == nullptr) return false;
  const bool clusters = source.clustering != sgv_no_clustering;
  if (!(source.is_custom() ? fill_from_custom(source, pages, gfp, priv) : fill_from_system(pages, clusters, gfp))) {
    clear(source, priv);
    return false;
  }
  // Once they are sorted, all pages that can be merged are neighbours.
  if (source.clustering == sgv_full_clustering) sgv_os_list_sort_by_address(list_, filled_);
  if (clusters) merge_neighbours();
  page_per_entry_ = !source.is_custom() && filled_ == pages;
  return true;
}

bool PageList::fill_from_system(unsigned pages, bool in_runs, gfp_t gfp) {
  while (pages > 0) {
    const unsigned got = sgv_os_pages_alloc(sgv_os_entry(list_, filled_), in_runs ? pages : 1, gfp);
    if (got == 0) return false;
    pages -= got;
    ++filled_;
  }
  return true;
}

bool PageList::fill_from_custom(const PageSource& source, unsigned pages, gfp_t gfp, void* priv) {
  for (size_t bytes = 0; bytes < pages * kPageSize; ++filled_) {
    if (filled_ == most_entries(source, pages)) return false;
    if (source.alloc(sgv_os_entry(list_, filled_), gfp, priv) == nullptr) return false;
    bytes += sgv_os_entry_read(list_, filled_).length;
  }
  return true;
}

// Also drops the end mark, which sorting may have moved.
void PageList::merge_neighbours() {
  unsigned last = 0;
  os_segment run = sgv_os_entry_read(list_, 0);
  for (unsigned index = 1; index < filled_; ++index) {
    const os_segment next = sgv_os_entry_read(list_, index);
    if (run.data + run.length == next.data && run.length + next.length <= kMaxEntryLength) {
      run.length += next.length;
      continue;
    }
    sgv_os_entry_resize(list_, last, run.length, false);
    sgv_os_entry_copy(list_, ++last, index);
    run = next;
  }
  sgv_os_entry_resize(list_, last, run.length, false);
  filled_ = last + 1;
}

void PageList::move_end(unsigned size) {
  untrim();
  unsigned index = page_per_entry_ ? (size - 1) / kPageSize : 0;
  unsigned rest = size - index * kPageSize;
  unsigned length = page_per_entry_ ? kPageSize : sgv_os_entry_read(list_, 0).length;
  while (rest > length) {
    rest -= length;
    length = sgv_os_entry_read(list_, ++index).length;
  }
  sgv_os_entry_resize(list_, index, rest, true);
  size_ = size;
  count_ = index + 1;
  uncut_length_ = length;
}

void PageList::untrim() {
  if (count_ != 0) sgv_os_entry_resize(list_, count_ - 1, uncut_length_, false);
  size_ = count_ = 0;
}

void PageList::clear(const PageSource& source, void* priv) {
  untrim();
  if (filled_ != 0 && source.is_custom()) {
    sgv_os_entry_resize(list_, filled_ - 1, sgv_os_entry_read(list_, filled_ - 1).length, true);
    source.free(list_, static_cast<int>(filled_), priv);
  } else {
    sgv_os_pages_put(list_, filled_);
  }
  sgv_os_free(list_);
  list_ = nullptr;
  filled_ = 0;
}

}  // namespace scst::sgv
