// SPDX-License-Identifier: GPL-2.0
// Starts the cache for each test, and checks that it leaves nothing behind.
#pragma once

#include <gtest/gtest.h>
#include <sched.h>

#include <chrono>
#include <sstream>
#include <string>
#include <thread>
#include <vector>

#include "core/base/text.hpp"
#include "sgv/os/posix/host.hpp"
#include "sgv/sgv.hpp"

namespace scst::sgv {

constexpr unsigned kPage = OS_PAGE_SIZE;
constexpr unsigned kMb = 1 << 20;

struct Buffer {
  explicit operator bool() const { return list != nullptr; }
  void free() { sgv_pool_free(handle, limit); }

  // As far as the end mark.
  std::vector<unsigned> lengths() const {
    std::vector<unsigned> result;
    for (scatterlist* entry = list; entry != nullptr;) result.push_back(os_sg_take(&entry).length);
    return result;
  }

  scatterlist* list = nullptr;
  int count = -1;
  sgv_pool_obj* handle = nullptr;
  scst_mem_lim* limit = nullptr;
};

inline Buffer allocate(sgv_pool* pool, unsigned size, scst_mem_lim* limit = nullptr, int flags = 0,
                       void* priv = nullptr) {
  Buffer buffer{.limit = limit};
  const posix::AtomicSection as_in_an_interrupt;
  buffer.list = sgv_pool_alloc(pool, size, os_gfp(OS_ATOMIC), flags, &buffer.count, &buffer.handle, limit, priv);
  return buffer;
}

// The numbers on the line of the statistics that starts with `name`.
inline std::vector<size_t> row(const std::string& name) {
  TextBuffer<16384> text;
  print_stats(&text);
  std::istringstream lines(text.c_str());
  for (std::string line; std::getline(lines, line);) {
    std::istringstream words(line);
    std::string word;
    if (!(words >> word) || word != name) continue;
    std::vector<size_t> numbers;
    while (words >> word) numbers.push_back(std::stoul(word));
    return numbers;
  }
  return {};
}
inline size_t figure(const std::string& name) { return row(name).at(0); }
enum Column { kHit, kTotal, kMerged, kCached, kLent };

class SgvTest : public testing::Test {
 protected:
  static constexpr unsigned kTotalMb = 64;
  static constexpr unsigned kUserMb = 40;

  void SetUp() override {
    ASSERT_EQ(sched_getaffinity(0, sizeof(allowed_), &allowed_), 0);
    for (int cpu = 0; cpu < CPU_SETSIZE; ++cpu) {
      if (CPU_ISSET(cpu, &allowed_)) cpus_.push_back(cpu);
    }
    move_to_cpu(0);
    ASSERT_EQ(init(kTotalMb, kUserMb), 0);
  }

  void TearDown() override {
    posix::fail_allocation_after(-1);
    delete_pools();
    exit();
    EXPECT_EQ(posix::outstanding_pages(), 0);
    EXPECT_EQ(os_outstanding_allocations(), 0);
    sched_setaffinity(0, sizeof(allowed_), &allowed_);
  }

  void restart(unsigned total_mb, unsigned user_mb) {
    delete_pools();
    exit();
    ASSERT_EQ(init(total_mb, user_mb), 0);
  }

  sgv_pool* make_pool(const char* name, sgv_clustering_types clustering = sgv_no_clustering, int fixed_pages = 0,
                      int purge_seconds = 0) {
    return pools_.emplace_back(sgv_pool_create(name, clustering, fixed_pages, false, purge_seconds));
  }

  bool has_two_cpus() const { return cpus_.size() > 1; }
  void move_to_cpu(unsigned index) const {
    cpu_set_t one;
    CPU_ZERO(&one);
    CPU_SET(cpus_[index % cpus_.size()], &one);
    ASSERT_EQ(sched_setaffinity(0, sizeof(one), &one), 0);
  }

 private:
  void delete_pools() {
    for (sgv_pool* pool : std::exchange(pools_, {})) sgv_pool_del(pool);
  }

  cpu_set_t allowed_{};
  std::vector<int> cpus_;
  std::vector<sgv_pool*> pools_;
};

}  // namespace scst::sgv
