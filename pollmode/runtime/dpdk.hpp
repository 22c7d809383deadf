// SPDX-License-Identifier: GPL-2.0
// All that is used of DPDK. Only dpdk.cpp sees its headers; the link-time optimiser inlines the short functions.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>

#include "core/base/memory.hpp"

struct rte_mempool;
struct rte_memzone;
struct rte_ring;

namespace scst::pollmode {

// Whether so much memory can be had in huge pages now, by this user and in this container.
bool has_huge_pages(unsigned megabytes);

// Starts the EAL with an lcore on each of the CPUs. The caller becomes the first. Throws.
void start_eal(std::span<const unsigned> cpus, unsigned megabytes, bool huge, const std::string& scratch_dir);
// Calls run(number) on each lcore, and returns when all have. For the thread that started the EAL.
void run_on_lcores(void (*run)(unsigned number));

// Monotonic, once the EAL has started. From the cycle counter, where the kernel trusts that.
uint64_t fine_clock_ns();

// The constructors below throw if the EAL's memory is used up.

class Zone : Pinned {
 public:
  explicit Zone(size_t bytes);
  ~Zone();
  uint8_t* start() const { return start_; }
  bool contains(const void* address) const {
    return reinterpret_cast<uintptr_t>(address) - reinterpret_cast<uintptr_t>(start_) < bytes_;
  }

 private:
  const rte_memzone* zone_;
  uint8_t* start_;
  const size_t bytes_;
};

// Objects of one size, for any thread. They are not cleared.
class ObjectPool : Pinned {
 public:
  // Each of `cached_cores` may keep some spare ones, which come on top of `count`. They then start on cache lines.
  ObjectPool(size_t size, unsigned count, unsigned cached_cores);
  ~ObjectPool();
  // Null if there is none left.
  void* take();
  void give_back(void* object);
  bool owns(const void* object) const { return zone_.contains(object); }

 private:
  Zone zone_;
  rte_mempool* pool_;
};

// Pointers from any thread to one.
class Ring : Pinned {
 public:
  explicit Ring(unsigned capacity);
  ~Ring();
  [[nodiscard]] bool push(void* item);
  // Returns how many it has filled in.
  unsigned pop(std::span<void*> items);
  bool empty() const;

 private:
  rte_ring* const ring_;
};

}  // namespace scst::pollmode
