// SPDX-License-Identifier: GPL-2.0
// Commands, and whatever else has their size, come from a mempool. The rest, and any beyond it, come from the heap.
#include <atomic>
#include <cstdlib>
#include <cstring>

#include "core/os/posix/host.hpp"
#include "core/task/command.hpp"
#include "pollmode/os/pools.hpp"
#include "pollmode/runtime/dpdk.hpp"

namespace {

constexpr size_t kCommandRoom = 2048;
constexpr unsigned kPooledCommands = scst::spare_limit(4096);

scst::pollmode::ObjectPool* command_pool;
std::atomic<long> blocks_outstanding;

}  // namespace

void scst::pollmode::create_command_pool(unsigned cores) {
  command_pool = new ObjectPool(kCommandRoom, kPooledCommands, cores);
}

bool scst::posix::should_fail_allocation() { return false; }

void* os_alloc(size_t size, os_alloc_mode /*mode*/) {
  void* memory = size >= sizeof(scst::Command) && size <= kCommandRoom ? command_pool->take() : nullptr;
  if (memory == nullptr && posix_memalign(&memory, size % 512 == 0 ? 64 : 16, size) != 0) return nullptr;
  blocks_outstanding.fetch_add(1, std::memory_order_relaxed);
  return std::memset(memory, 0, size);
}

void os_free(void* memory) {
  if (memory == nullptr) return;
  blocks_outstanding.fetch_sub(1, std::memory_order_relaxed);
  command_pool->owns(memory) ? command_pool->give_back(memory) : std::free(memory);
}

long os_outstanding_allocations() { return blocks_outstanding; }
