// SPDX-License-Identifier: GPL-2.0
#include "pollmode/runtime/dpdk.hpp"

#include <rte_config.h>
// The others need the configuration first.
#include <rte_cycles.h>
#include <rte_eal.h>
#include <rte_errno.h>
#include <rte_launch.h>
#include <rte_mempool.h>
#include <rte_memzone.h>
#include <rte_ring.h>
#include <sys/mman.h>
#include <unistd.h>

#include <atomic>
#include <fstream>
#include <vector>

#include "core/os/posix/host.hpp"
#include "pollmode/runtime/error.hpp"

namespace scst::pollmode {
namespace {

constexpr unsigned kCacheSize = 32;
// A cache is flushed at one and a half times its size.
constexpr unsigned kMostCached = kCacheSize * 3 / 2 + 1;

// In units of 2^-32. It is 0 if the counter is not used.
uint64_t ns_per_cycle;

void calibrate_clock() {
  std::string source;
  std::ifstream("/sys/devices/system/clocksource/clocksource0/current_clocksource") >> source;
  if (source == "tsc") ns_per_cycle = (uint64_t{NS_PER_S} << 32) / rte_get_tsc_hz();
}

std::string new_object_name() {
  static std::atomic<unsigned> last;
  return "scst" + std::to_string(++last);
}

template <typename Object>
Object* required(Object* made) {
  if (made == nullptr) throw Error(ENOMEM, std::string("DPDK has no memory left: ") + rte_strerror(rte_errno));
  return made;
}

unsigned flags_for(unsigned cached_cores) {
  return RTE_MEMPOOL_F_NO_IOVA_CONTIG | RTE_MEMPOOL_F_NO_SPREAD |
         (cached_cores == 0 ? RTE_MEMPOOL_F_NO_CACHE_ALIGN : 0);
}

size_t bytes_for(size_t size, unsigned count, unsigned cached_cores) {
  const size_t stride = rte_mempool_calc_obj_size(size, flags_for(cached_cores), nullptr);
  return stride * (count + cached_cores * kMostCached);
}

// A taker that is preempted can hide an eighth of the ring's room, and a put that finds none loses its object.
unsigned ring_size_for(unsigned objects) { return objects + objects / 4 + 64; }

}  // namespace

// The EAL cannot be started a second time, so this is tried without it.
bool has_huge_pages(unsigned megabytes) {
  constexpr int kPopulateWrite = 23;  // MADV_POPULATE_WRITE: unlike a store, it fails without a signal
  const size_t bytes = size_t{megabytes} << 20;
  void* const memory = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_HUGETLB, -1, 0);
  if (memory == MAP_FAILED) return false;
  const bool is_there = madvise(memory, bytes, kPopulateWrite) == 0;
  // The length must be in whole pages, of whichever size.
  if (munmap(memory, bytes) != 0) munmap(memory, RTE_ALIGN_CEIL(bytes, size_t{1} << 30));
  return is_there;
}

void start_eal(std::span<const unsigned> cpus, unsigned megabytes, bool huge, const std::string& scratch_dir) {
  std::string lcores;
  for (size_t number = 0; number < cpus.size(); ++number) {
    lcores.append(number != 0 ? "," : "")
        .append(std::to_string(number))
        .append("@")
        .append(std::to_string(cpus[number]));
  }
  // It shares nothing with other processes, and drives no hardware.
  std::vector<std::string> words{
      "scst",           "--lcores",         lcores, "-m", std::to_string(megabytes), "--no-pci", "--no-telemetry",
      "--iova-mode=va", "--log-level=error"};
  words.emplace_back(huge ? "--in-memory" : "--no-shconf");
  words.emplace_back(huge ? "--single-file-segments" : "--no-huge");
  std::vector<char*> arguments;
  arguments.reserve(words.size() + 1);
  for (std::string& word : words) arguments.push_back(word.data());
  arguments.push_back(nullptr);

  // Even so it makes an empty directory, by default in /tmp or /var/run.
  setenv("RUNTIME_DIRECTORY", scratch_dir.c_str(), 0);
  if (rte_eal_init(static_cast<int>(words.size()), arguments.data()) >= 0) return calibrate_clock();
  throw Error(rte_errno != 0 ? rte_errno : EIO, std::string("DPDK did not start: ") + rte_strerror(rte_errno));
}

void run_on_lcores(void (*run)(unsigned number)) {
  const auto main = [](void* function) {
    (*static_cast<decltype(run)*>(function))(rte_lcore_id());
    return 0;
  };
  rte_eal_mp_remote_launch(main, &run, CALL_MAIN);
  rte_eal_mp_wait_lcore();
}

uint64_t fine_clock_ns() {
  return ns_per_cycle != 0 ? static_cast<__uint128_t>(rte_rdtsc()) * ns_per_cycle >> 32 : posix::steady_ns();
}

Zone::Zone(size_t bytes)
    : zone_(required(rte_memzone_reserve_aligned(new_object_name().c_str(), bytes, SOCKET_ID_ANY, 0, OS_PAGE_SIZE))),
      start_(static_cast<uint8_t*>(zone_->addr)),
      bytes_(bytes) {}

Zone::~Zone() { rte_memzone_free(zone_); }

ObjectPool::ObjectPool(size_t size, unsigned count, unsigned cached_cores)
    : zone_(bytes_for(size, count, cached_cores)),
      pool_(required(
          rte_mempool_create_empty(new_object_name().c_str(), ring_size_for(count + cached_cores * kMostCached), size,
                                   cached_cores != 0 ? kCacheSize : 0, 0, SOCKET_ID_ANY, flags_for(cached_cores)))) {
  // In this kind of ring no thread spins for one that has been preempted.
  if (rte_mempool_set_ops_byname(pool_, "ring_mt_rts", nullptr) != 0 ||
      rte_mempool_populate_iova(pool_, reinterpret_cast<char*>(zone_.start()), RTE_BAD_IOVA,
                                bytes_for(size, count, cached_cores), nullptr, nullptr) < 0) {
    rte_mempool_free(pool_);
    throw Error(ENOMEM, "DPDK cannot fill a pool");
  }
}

ObjectPool::~ObjectPool() { rte_mempool_free(pool_); }

void* ObjectPool::take() {
  void* object = nullptr;
  return rte_mempool_get(pool_, &object) == 0 ? object : nullptr;
}

void ObjectPool::give_back(void* object) { rte_mempool_put(pool_, object); }

Ring::Ring(unsigned capacity)
    : ring_(required(
          rte_ring_create(new_object_name().c_str(), capacity, SOCKET_ID_ANY, RING_F_MP_RTS_ENQ | RING_F_SC_DEQ))) {}

Ring::~Ring() { rte_ring_free(ring_); }

bool Ring::push(void* item) { return rte_ring_enqueue(ring_, item) == 0; }

unsigned Ring::pop(std::span<void*> items) {
  return rte_ring_sc_dequeue_burst(ring_, items.data(), items.size(), nullptr);
}

bool Ring::empty() const { return rte_ring_empty(ring_) != 0; }

}  // namespace scst::pollmode
