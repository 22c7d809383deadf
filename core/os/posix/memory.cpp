// SPDX-License-Identifier: GPL-2.0
#include <atomic>
#include <cstdlib>
#include <cstring>

#include "core/os/posix/host.hpp"

namespace {
// Counted without ordering, which would hide races from ThreadSanitizer.
std::atomic<long> outstanding;
std::atomic<long> successes_left{-1};
}  // namespace

namespace scst::posix {

void fail_allocation_after(long successes) { successes_left = successes; }
bool allocation_failure_is_armed() { return successes_left >= 0; }
bool should_fail_allocation() { return allocation_failure_is_armed() && successes_left.fetch_sub(1) == 0; }

}  // namespace scst::posix

void* os_alloc(size_t size, os_alloc_mode mode) {
  if (mode == OS_MAY_SLEEP) scst::posix::might_sleep();
  if (scst::posix::should_fail_allocation()) return nullptr;
  void* memory = nullptr;
  if (posix_memalign(&memory, size % 512 == 0 ? 64 : 8, size) != 0) return nullptr;
  outstanding.fetch_add(1, std::memory_order_relaxed);
  return std::memset(memory, 0, size);
}

void os_free(void* memory) {
  if (memory != nullptr) outstanding.fetch_sub(1, std::memory_order_relaxed);
  std::free(memory);
}

long os_outstanding_allocations() { return outstanding; }
