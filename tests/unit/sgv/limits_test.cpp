// SPDX-License-Identifier: GPL-2.0
// The two limits, the shrinker and the purge.
#include <cstring>
#include <mutex>
#include <random>

#include "tests/unit/sgv/fixture.hpp"

namespace scst::sgv {
namespace {

class Limits : public SgvTest {
 protected:
  static std::vector<Buffer> exhaust(sgv_pool* pool, unsigned size, scst_mem_lim* limit) {
    std::vector<Buffer> buffers;
    while (Buffer buffer = allocate(pool, size, limit)) buffers.push_back(buffer);
    return buffers;
  }
  static size_t free_all(std::vector<Buffer> buffers) {
    for (Buffer& buffer : buffers) buffer.free();
    return buffers.size();
  }
  static bool purged_reaches(size_t kb) {
    for (int tries = 0; tries < 30000 && (figure("purged_kb") < kb || figure("held_kb") != figure("cached_kb"));
         ++tries) {
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
    return figure("purged_kb") == kb;
  }
};

TEST_F(Limits, DefaultsFollowFromTheTotal) {
  restart(100, 0);
  EXPECT_EQ(user_limit_bytes(), 40 * kMb);
  restart(8, 16);
  EXPECT_EQ(user_limit_bytes(), 8 * kMb);
  restart(0, 0);
  EXPECT_EQ(figure("total_limit_kb") / 4, sysconf(_SC_PHYS_PAGES) / 4);
}

TEST_F(Limits, AUserGetsExactlyItsLimitWhereverItsCreditLies) {
  restart(8, 2);
  sgv_pool* pool = make_pool("p");
  scst_mem_lim plain;
  scst_mem_lim per_cpu;
  scst_init_mem_lim(&plain);
  ASSERT_EQ(scst_init_percpu_mem_lim(&per_cpu), 0);
  for (unsigned round = 0; round < 4; ++round) {
    move_to_cpu(round);
    auto held = exhaust(pool, 3 * kPage, &plain);
    EXPECT_EQ(free_all(exhaust(pool, 3 * kPage, &per_cpu)), 2 * kMb / (4 * kPage));
    EXPECT_EQ(free_all(held), 2 * kMb / (4 * kPage));
  }
  EXPECT_EQ(figure("refused_by_device_limit"), 8);
  scst_destroy_mem_lim(&per_cpu);
}

TEST_F(Limits, RoundingUpNeverPutsARequestOverTheLimit) {
  restart(3, 3);
  scst_mem_lim limit;
  ASSERT_EQ(scst_init_percpu_mem_lim(&limit), 0);
  for (sgv_pool* pool : {make_pool("powers"), make_pool("fixed", sgv_no_clustering, 1024)}) {
    allocate(pool, kPage, &limit).free();
    Buffer all = allocate(pool, user_limit_bytes(), &limit);
    EXPECT_TRUE(all);
    all.free();
    EXPECT_FALSE(allocate(pool, user_limit_bytes() + 1, &limit));
  }
  scst_destroy_mem_lim(&limit);
}

TEST_F(Limits, CachedVectorsElsewhereMakeRoom) {
  restart(4, 4);
  sgv_pool* small = make_pool("small");
  sgv_pool* kept = make_pool("kept", sgv_no_clustering, 0, -1);
  EXPECT_EQ(free_all(exhaust(small, kPage, nullptr)), 1024);
  move_to_cpu(1);
  EXPECT_EQ(free_all(exhaust(kept, kMb, nullptr)), 4);
  move_to_cpu(0);
  EXPECT_EQ(free_all(exhaust(small, 2 * kPage, nullptr)), 512);
  EXPECT_EQ(figure("peak_kb"), 4096);
  EXPECT_EQ(figure("evicted_kb"), 8192);
  EXPECT_EQ(figure("refused_by_total_limit"), 3);
}

TEST_F(Limits, AtTheLimitAnotherCpusVectorIsTakenNotRebuilt) {
  if (!has_two_cpus()) GTEST_SKIP() << "needs two CPUs";
  restart(1, 1);
  sgv_pool* pool = make_pool("p");
  allocate(pool, kMb).free();
  move_to_cpu(1);
  allocate(pool, kMb).free();
  EXPECT_EQ(row("p")[kHit], 1);
  EXPECT_EQ(figure("evicted_kb"), 0);
}

TEST_F(Limits, APoolWithoutPurgingIsEvictedLastAndNeverShrunk) {
  restart(2, 2);
  allocate(make_pool("kept", sgv_no_clustering, 0, -1), kMb).free();
  allocate(make_pool("plain"), kMb).free();
  allocate(make_pool("third"), kPage).free();
  EXPECT_EQ(row("plain")[kCached], 0);
  EXPECT_EQ(posix::shrinkable_pages(), 1);
  EXPECT_EQ(posix::shrink(1000), 1);
  EXPECT_EQ(row("kept")[kCached], 1);
}

TEST_F(Limits, TheShrinkerTakesTheOldestAndNothingInUse) {
  sgv_pool* pool = make_pool("p");
  std::array buffers{allocate(pool, kPage), allocate(pool, kPage), allocate(pool, kPage)};
  buffers[0].free();
  buffers[1].free();
  EXPECT_EQ(posix::shrinkable_pages(), 2);
  EXPECT_EQ(posix::shrink(1), 1);
  Buffer survivor = allocate(pool, kPage);
  EXPECT_EQ(survivor.handle, buffers[1].handle);
  EXPECT_EQ(posix::shrink(100), 0);
  EXPECT_EQ(figure("shrunk_kb"), 4);
  survivor.free();
  buffers[2].free();
  sgv_pool_flush(pool);
  EXPECT_EQ(posix::outstanding_pages(), 0);
}

TEST_F(Limits, ThePurgeTakesWhatWasIdleForAWholeInterval) {
  constexpr int kInterval = 1000;
  sgv_pool* pool = make_pool("p", sgv_no_clustering, 0, kInterval);
  allocate(make_pool("kept", sgv_no_clustering, 0, -1), 8 * kPage).free();
  allocate(pool, kPage).free();
  // Nothing shows that the first period has ended, so time passes until the second has.
  while (figure("purged_kb") == 0) {
    allocate(pool, 2 * kPage).free();
    posix::advance_clock(kInterval * 1000 / 10);
    std::this_thread::sleep_for(std::chrono::milliseconds(2));
    ASSERT_LT(row("p-8K")[kTotal], 10000);
  }
  EXPECT_TRUE(purged_reaches(4));
  EXPECT_GE(row("p-8K")[kTotal], 20);
  EXPECT_EQ(row("p-8K")[kCached], 1);
  EXPECT_EQ(row("kept")[kCached], 1);
}

// Each thread frees what any of them allocated, while pools come and go and the shrinker runs.
TEST_F(Limits, ThreadsNeverShareAVectorOrPassALimit) {
  restart(2, 1);
  const std::array pools{make_pool("a"), make_pool("b", sgv_full_clustering)};
  scst_mem_lim limit;
  ASSERT_EQ(scst_init_percpu_mem_lim(&limit), 0);
  std::mutex mutex;
  std::vector<std::pair<Buffer, uint64_t>> held;
  std::atomic<size_t> bytes_held = 0;

  const auto free_one = [&](size_t choice) {
    std::unique_lock lock(mutex);
    if (held.empty()) return;
    std::swap(held[choice % held.size()], held.back());
    auto [buffer, stamp] = held.back();
    held.pop_back();
    lock.unlock();
    EXPECT_EQ(std::memcmp(buffer.list->data, &stamp, sizeof(stamp)), 0);
    for (const unsigned length : buffer.lengths()) bytes_held -= length;
    buffer.free();
  };
  const auto work = [&](unsigned id) {
    move_to_cpu(id);
    std::mt19937_64 random(id);
    for (int step = 0; step < 4000; ++step) {
      const unsigned size = kPage << random() % 7;
      if (Buffer buffer = allocate(pools[random() % 2], size, &limit)) {
        EXPECT_LE(bytes_held += size, kMb);
        const uint64_t stamp = random();
        std::memcpy(buffer.list->data, &stamp, sizeof(stamp));
        if (stamp % 3 == 0) sgv_lend_pages(buffer.handle);
        const std::lock_guard lock(mutex);
        held.emplace_back(buffer, stamp);
      } else {
        for (int i = 0; i < 4; ++i) free_one(random());
      }
      if (step % 97 == 0) posix::shrink(32);
      if (step % 101 == 0) {
        sgv_pool* brief = sgv_pool_create("brief", sgv_no_clustering, 0, true, 0);
        allocate(brief, kMb / 2).free();
        sgv_pool_del(brief);
      }
    }
  };
  {
    std::vector<std::jthread> threads;
    for (unsigned id = 0; id < 4; ++id) threads.emplace_back(work, id);
  }
  while (!held.empty()) free_one(0);
  EXPECT_LE(figure("peak_kb"), 2048);
  EXPECT_EQ(free_all(exhaust(pools[0], kPage, &limit)), kMb / kPage);
  scst_destroy_mem_lim(&limit);
}

}  // namespace
}  // namespace scst::sgv
