// SPDX-License-Identifier: GPL-2.0
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cstdlib>
#include <cstring>
#include <memory>
#include <span>

#include "sgv/os/os.h"
#include "sgv/os/posix/host.hpp"

// Follows its pages' bytes in one allocation, so two runs are never adjacent and never merged.
struct PageRun {
  static constexpr unsigned kMaxPages = 16;

  void* memory;
  std::atomic<unsigned> pages_alive;
  std::array<page, kMaxPages> pages;
};

namespace {

std::atomic<long> outstanding;

std::span<page> pages_of(const scatterlist& entry) {
  return {entry.page, (size_t{entry.length} + OS_PAGE_SIZE - 1) / OS_PAGE_SIZE};
}

}  // namespace

namespace scst::posix {

void get_page(page* borrowed) { ++borrowed->references; }

void put_page(page* borrowed) {
  if (--borrowed->references != 0) return;
  --outstanding;
  if (PageRun* run = borrowed->run; --run->pages_alive == 0) std::free(run->memory);
}

long outstanding_pages() { return outstanding; }

}  // namespace scst::posix

unsigned sgv_os_pages_alloc(scatterlist* entry, unsigned most, gfp_t gfp) {
  if ((gfp & scst::posix::kGfpMaySleep) != 0) scst::posix::might_sleep();
  if (scst::posix::should_fail_allocation()) return 0;
  const unsigned count = std::min(most, PageRun::kMaxPages);
  const unsigned length = count * OS_PAGE_SIZE;
  void* memory = nullptr;
  if (posix_memalign(&memory, OS_PAGE_SIZE, length + sizeof(PageRun)) != 0) return 0;
  auto* data = static_cast<uint8_t*>(std::memset(memory, 0, length));
  auto* run = new (data + length) PageRun{memory, count, {}};
  for (page& each : run->pages) each.run = run;
  outstanding += count;
  *entry = {run->pages.data(), data, length, entry->last};
  return count;
}

void sgv_os_pages_put(scatterlist* list, unsigned count) {
  for (const scatterlist& entry : std::span(list, count)) {
    for (page& each : pages_of(entry)) scst::posix::put_page(&each);
  }
}

bool sgv_os_pages_shared(scatterlist* list, unsigned count) {
  for (const scatterlist& entry : std::span(list, count)) {
    for (const page& each : pages_of(entry)) {
      if (each.references != 1) return true;
    }
  }
  return false;
}

unsigned long sgv_os_total_pages() { return sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE) / OS_PAGE_SIZE; }
