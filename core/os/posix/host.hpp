// SPDX-License-Identifier: GPL-2.0
// What the parts of the POSIX seam share, and what tests may steer.
#pragma once

#include <cstdint>

#include "core/os/os.h"

struct scatterlist {
  struct page* page;
  uint8_t* data;
  unsigned length;
  bool last;
};
static_assert(sizeof(scatterlist) <= OS_SCATTERLIST_SIZE);

namespace scst::posix {

constexpr gfp_t kGfpMaySleep = 1;
constexpr gfp_t kGfpDma = 2;

// While one lives, the thread counts as unable to sleep, as it would be in the kernel.
class AtomicSection {
 public:
  AtomicSection() { enter(); }
  ~AtomicSection() { leave(); }
  AtomicSection(const AtomicSection&) = delete;
  AtomicSection& operator=(const AtomicSection&) = delete;
  static void enter();
  static void leave();
};

// Aborts if the thread is in an atomic section.
void might_sleep();

// Makes one allocation fail, after `successes` more have succeeded. A negative count disarms it.
void fail_allocation_after(long successes);
bool allocation_failure_is_armed();
// For allocators: counts one allocation, and tells whether it is the one to fail.
bool should_fail_allocation();

// Moves os_now_ms() forward, and delayed work with it.
void advance_clock(uint64_t ms);

}  // namespace scst::posix
