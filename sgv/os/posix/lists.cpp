// SPDX-License-Identifier: GPL-2.0
// Scatter-gather lists, whichever source of pages the process has.
#include <algorithm>
#include <functional>

#include "core/os/posix/host.hpp"
#include "sgv/os/os.h"

void* sgv_os_alloc(size_t size, gfp_t gfp) {
  return os_alloc(size, (gfp & scst::posix::kGfpMaySleep) != 0 ? OS_MAY_SLEEP : OS_ATOMIC);
}

void sgv_os_free(void* memory) { os_free(memory); }

scatterlist* sgv_os_list_alloc(unsigned entries, gfp_t gfp) {
  auto* list = static_cast<scatterlist*>(sgv_os_alloc(entries * sizeof(scatterlist), gfp));
  if (list != nullptr) list[entries - 1].last = true;
  return list;
}

scatterlist* sgv_os_entry(scatterlist* list, unsigned index) { return list + index; }
os_segment sgv_os_entry_read(scatterlist* list, unsigned index) { return {list[index].data, list[index].length}; }
void sgv_os_entry_copy(scatterlist* list, unsigned to, unsigned from) { list[to] = list[from]; }

void sgv_os_entry_resize(scatterlist* list, unsigned index, unsigned length, bool last) {
  list[index].length = length;
  list[index].last = last;
}

void sgv_os_list_sort_by_address(scatterlist* list, unsigned count) {
  std::sort(list, list + count, [](const auto& left, const auto& right) { return std::less()(left.data, right.data); });
}
