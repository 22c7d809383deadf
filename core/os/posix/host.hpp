// SPDX-License-Identifier: GPL-2.0
// What the parts of the POSIX seam share, and what tests may steer.
#pragma once

#include <cstdint>
#include <string_view>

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

class Watchers;
// Null unless the thread polls for events by itself.
Watchers* watchers_of_this_thread();
// The seam's own threads call this first.
void begin_helper_thread();

// Makes one allocation fail, after `successes` more have succeeded. A negative count disarms it.
void fail_allocation_after(long successes);
bool allocation_failure_is_armed();
// For allocators: counts one allocation, and tells whether it is the one to fail.
bool should_fail_allocation();

// The system's monotonic clock, and what the next function has added.
uint64_t steady_ns();
// Moves os_now_ms() forward, and delayed work with it.
void advance_clock(uint64_t ms);

// Keeps the product to the files below `directory` and to one portal, whatever it is told. Call it before the core
// starts. An empty directory lifts both limits.
void confine(std::string_view directory, std::string_view ip, uint16_t port);
bool may_open(std::string_view path);
bool may_listen(std::string_view ip, uint16_t port);

// Runs before each write to a store's file, and each zeroing, so that a test can make them slow. Null for none.
void set_store_hook(void (*hook)());
void run_store_hook();

}  // namespace scst::posix
