// SPDX-License-Identifier: GPL-2.0
#include "pollmode/runtime/cores.hpp"

#include <pthread.h>
#include <sched.h>

#include <array>
#include <future>
#include <thread>
#include <vector>

#include "core/base/log.hpp"
#include "core/base/text.hpp"
#include "pollmode/os/pools.hpp"
#include "pollmode/runtime/error.hpp"
#include "pollmode/runtime/io_ring.hpp"

namespace scst::pollmode {
namespace {

constexpr unsigned kDefaultMemoryMb = 256;
// The longest command must fit in one device's part of it.
constexpr unsigned kLeastMemoryMb = 96;
constexpr unsigned kMostMemoryMb = 16384;
// For pools and rings.
constexpr unsigned kOverheadMb = 48;
constexpr unsigned kDefaultSpinUs = 1000;

std::array<Core*, SCTGT_MAX_CPUS> all_cores;
unsigned count_of_cores;
cpu_set_t helper_cpus;
std::thread* first_lcore;
std::atomic<bool> is_running;

std::vector<unsigned> cpus_in(std::string_view mask, const cpu_set_t& allowed) {
  const std::string quoted = "the core mask \"" + std::string(mask.substr(0, 80)) + "\"";
  if (mask.starts_with("0x") || mask.starts_with("0X")) mask.remove_prefix(2);
  std::vector<unsigned> cpus;
  for (unsigned cpu = 0; cpu < 4 * mask.size(); ++cpu) {
    const unsigned digit = digit_value(mask[mask.size() - 1 - cpu / 4]);
    if (digit >= 16) throw Error(EINVAL, quoted + " is not hexadecimal");
    if ((digit >> cpu % 4 & 1) == 0) continue;
    if (cpu >= CPU_SETSIZE || !CPU_ISSET(cpu, &allowed)) {
      throw Error(EINVAL, quoted + " has CPU " + std::to_string(cpu) + ", which this process may not use");
    }
    cpus.push_back(cpu);
  }
  if (cpus.empty() || cpus.size() > SCTGT_MAX_CPUS) throw Error(EINVAL, quoted + " must have 1 to 64 CPUs");
  return cpus;
}

// Also leaves the other CPUs, if there are any, to the helpers.
std::vector<unsigned> choose_cpus(const char* mask) {
  require_success(sched_getaffinity(0, sizeof(helper_cpus), &helper_cpus) == 0 ? 0 : -errno, "cannot find the CPUs");
  unsigned last = CPU_SETSIZE - 1;
  while (!CPU_ISSET(last, &helper_cpus)) --last;
  std::vector<unsigned> cpus = mask != nullptr ? cpus_in(mask, helper_cpus) : std::vector{last};
  if (static_cast<size_t>(CPU_COUNT(&helper_cpus)) == cpus.size()) return cpus;
  for (const unsigned cpu : cpus) CPU_CLR(cpu, &helper_cpus);
  return cpus;
}

void run_core(unsigned number) {
  pthread_setname_np(pthread_self(), ("scst_poll/" + std::to_string(number)).c_str());
  const IoRing ring(core_at(number));
  core_at(number).run();
}

}  // namespace

unsigned start_cores(const sctgt_options_t& options, const std::string& state_dir) {
  if (first_lcore != nullptr) throw Error(EALREADY, "the target starts only once in a process");
  const std::vector<unsigned> cpus = choose_cpus(options.core_mask);
  const unsigned memory_mb = options.memory_mb != 0 ? options.memory_mb : kDefaultMemoryMb;
  if (memory_mb < kLeastMemoryMb || memory_mb > kMostMemoryMb) {
    throw Error(EINVAL, "the memory for buffers must be from 96 to 16384 MiB");
  }
  const unsigned total_mb = (memory_mb + memory_mb / 64 + kOverheadMb + cpus.size()) & ~1U;
  const bool huge = has_huge_pages(total_mb);
  const unsigned spin_us = options.spin_us != 0 ? options.spin_us : kDefaultSpinUs;
  const auto spin =
      spin_us == SCTGT_SPIN_FOREVER ? std::chrono::microseconds::max() : std::chrono::microseconds(spin_us);

  // In a thread of its own, because the EAL keeps its caller on the first CPU.
  std::packaged_task<void()> set_up([&] {
    start_eal(cpus, total_mb, huge, state_dir);
    for (unsigned number = 0; number < cpus.size(); ++number) all_cores[number] = new Core(number, spin);
    create_pools(memory_mb, cpus.size());
    count_of_cores = cpus.size();
  });
  std::future<void> result = set_up.get_future();
  first_lcore = new std::thread([task = std::move(set_up)]() mutable {
    task();
    if (count_of_cores != 0) run_on_lcores(run_core);
  });
  result.get();
  is_running = true;
  log(OS_LOG_INFO, "polling on %u %s, with %u MiB in %s pages", count_of_cores, count_of_cores == 1 ? "core" : "cores",
      total_mb, huge ? "huge" : "ordinary");
  return memory_mb;
}

void stop_cores() {
  is_running = false;
  for (unsigned number = 0; number < count_of_cores; ++number) core_at(number).stop();
  first_lcore->join();
}

bool cores_are_running() { return is_running; }
unsigned core_count() { return count_of_cores; }
Core& core_at(unsigned number) { return *all_cores[number]; }

}  // namespace scst::pollmode

// One that a polling core has started would otherwise stay on that core.
void scst::posix::begin_helper_thread() { sched_setaffinity(0, sizeof(cpu_set_t), &pollmode::helper_cpus); }

unsigned sctgt_core_count() { return scst::pollmode::core_count(); }
int sctgt_this_core() { return static_cast<int>(scst::pollmode::this_thread.cpu) - 1; }
