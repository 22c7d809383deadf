// SPDX-License-Identifier: GPL-2.0
// Pages in a process, and the requests that a kernel would make of the cache.
#pragma once

#include <atomic>

#include "core/os/posix/host.hpp"

// The pages of one scatterlist entry are consecutive elements of an array.
struct page {
  std::atomic<int> references{1};
  struct PageRun* run = nullptr;  // null for a custom allocator's
};

namespace scst::posix {

void get_page(page* borrowed);
void put_page(page* borrowed);
long outstanding_pages();

unsigned long shrinkable_pages();
unsigned long shrink(unsigned long pages);

}  // namespace scst::posix
