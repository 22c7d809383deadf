// SPDX-License-Identifier: GPL-2.0
// Sizes, reuse, flags, sharing and statistics.
#include <gmock/gmock.h>

#include <algorithm>
#include <cstring>
#include <numeric>

#include "tests/unit/sgv/fixture.hpp"

namespace scst::sgv {
namespace {

using testing::ElementsAre;
using Pool = SgvTest;

TEST_F(Pool, EverySizeIsTrimmedExactlyInEveryMode) {
  for (const auto clustering : {sgv_no_clustering, sgv_tail_clustering, sgv_full_clustering}) {
    for (const int fixed_pages : {0, 37}) {
      sgv_pool* pool = sgv_pool_create("p", clustering, fixed_pages, false, 0);
      // Up and down again, so that a vector's end moves both ways.
      for (int step = -70; step <= 70; ++step) {
        for (const int odd : {-1, 0, 1}) {
          const unsigned size = (71 - std::abs(step)) * kPage + odd;
          Buffer buffer = allocate(pool, size);
          ASSERT_TRUE(buffer);
          const auto lengths = buffer.lengths();
          ASSERT_EQ(lengths.size(), buffer.count);
          ASSERT_EQ(std::accumulate(lengths.begin(), lengths.end(), 0U), size);
          ASSERT_THAT(lengths, testing::Each(testing::Gt(0)));
          for (int i = 0; i < buffer.count; ++i) std::memset(buffer.list[i].data, 1, buffer.list[i].length);
          buffer.free();
        }
      }
      sgv_pool_del(pool);
    }
  }
}

TEST_F(Pool, AVectorServesItsWholeSizeClassWithoutAllocating) {
  sgv_pool* pool = make_pool("p");
  Buffer first = allocate(pool, 4 * kPage);
  first.free();
  posix::fail_allocation_after(0);
  Buffer second = allocate(pool, 11 * 1024);
  EXPECT_EQ(second.handle, first.handle);
  EXPECT_THAT(second.lengths(), ElementsAre(kPage, kPage, 3 * 1024));
  second.free();
  EXPECT_TRUE(posix::allocation_failure_is_armed());
  EXPECT_THAT(row("p-16K"), ElementsAre(1, 2, 0, 1, 0));
}

TEST_F(Pool, NewPagesAreCleared) {
  Buffer buffer = allocate(make_pool("p", sgv_full_clustering), 8 * kPage);
  ASSERT_EQ(buffer.count, 1);
  EXPECT_EQ(std::count(buffer.list->data, buffer.list->data + 8 * kPage, 0), 8 * kPage);
  buffer.free();
  EXPECT_EQ(row("p")[kMerged], 88);
}

TEST_F(Pool, AFixedSizePoolUsesOneSizeAndDoesNotCacheMore) {
  sgv_pool* pool = make_pool("p", sgv_no_clustering, 3);
  allocate(pool, 1).free();
  allocate(pool, 3 * kPage).free();
  allocate(pool, 3 * kPage + 1).free();
  EXPECT_THAT(row("p-12K"), ElementsAre(1, 2, 0, 1, 0));
  EXPECT_EQ(row("uncached")[kTotal], 1);
  EXPECT_EQ(posix::outstanding_pages(), 3);
}

TEST_F(Pool, SizesAboveTheLargestClassAreServedButNotCached) {
  sgv_pool* pool = make_pool("p", sgv_tail_clustering);
  Buffer buffer = allocate(pool, 32 * kMb - 1);
  ASSERT_TRUE(buffer);
  EXPECT_EQ(figure("held_kb"), 32 * 1024);
  buffer.free();
  EXPECT_EQ(figure("held_kb"), 0);
  allocate(pool, 4 * kMb).free();
  EXPECT_EQ(figure("cached_kb"), 4096);
}

TEST_F(Pool, ImpossibleSizesFail) {
  sgv_pool* pool = make_pool("p");
  allocate(pool, 1).free();
  for (const unsigned size : {0U, kTotalMb * kMb + 1, UINT32_MAX}) {
    const Buffer buffer = allocate(pool, size);
    EXPECT_FALSE(buffer);
    EXPECT_EQ(buffer.count, 0);
    EXPECT_EQ(buffer.handle, nullptr);
  }
  EXPECT_EQ(figure("evicted_kb"), 0);
}

TEST_F(Pool, NoCachedNeitherTakesNorLeavesAVector) {
  sgv_pool* pool = make_pool("p");
  allocate(pool, 3 * kPage).free();
  Buffer buffer = allocate(pool, 3 * kPage, nullptr, SGV_POOL_ALLOC_NO_CACHED);
  EXPECT_EQ(posix::outstanding_pages(), 4 + 3);
  buffer.free();
  EXPECT_EQ(posix::outstanding_pages(), 4);
}

TEST_F(Pool, NoAllocOnMissTakesOnlyWhatIsCached) {
  sgv_pool* pool = make_pool("p");
  const Buffer miss = allocate(pool, kPage, nullptr, SGV_POOL_NO_ALLOC_ON_CACHE_MISS);
  EXPECT_FALSE(miss);
  EXPECT_EQ(miss.handle, nullptr);
  allocate(pool, kPage).free();
  move_to_cpu(1);
  Buffer hit = allocate(pool, kPage, nullptr, SGV_POOL_NO_ALLOC_ON_CACHE_MISS);
  EXPECT_TRUE(hit);
  hit.free();
}

TEST_F(Pool, AnEmptyObjectTellsItsSizeAndCanBeFreed) {
  scst_mem_lim limit;
  scst_init_mem_lim(&limit);
  int tag = 0;
  Buffer miss = allocate(make_pool("p"), 5 * kPage, &limit,
                         SGV_POOL_NO_ALLOC_ON_CACHE_MISS | SGV_POOL_RETURN_OBJ_ON_ALLOC_FAIL, &tag);
  EXPECT_FALSE(miss);
  EXPECT_EQ(miss.count, 8);
  ASSERT_NE(miss.handle, nullptr);
  EXPECT_EQ(sgv_get_priv(miss.handle), &tag);
  miss.free();
  EXPECT_EQ(row("p")[kCached], 0);
  scst_destroy_mem_lim(&limit);
}

TEST_F(Pool, AVectorReturnsToTheCpuThatTookIt) {
  sgv_pool* pool = make_pool("p");
  for (int round = 0; round < 10; ++round) {
    move_to_cpu(0);
    Buffer buffer = allocate(pool, kPage);
    move_to_cpu(1);
    buffer.free();
  }
  EXPECT_THAT(row("p"), ElementsAre(9, 10, 0, 1, 0));
}

TEST_F(Pool, OnlySharedPoolsShareAName) {
  sgv_pool* first = sgv_pool_create("s", sgv_no_clustering, 0, true, 0);
  EXPECT_EQ(sgv_pool_create("s", sgv_no_clustering, 0, true, 0), first);
  EXPECT_EQ(sgv_pool_create("s", sgv_no_clustering, 0, false, 0), nullptr);
  allocate(first, kPage).free();
  sgv_pool_del(first);
  EXPECT_EQ(row("s")[kCached], 1);
  sgv_pool_del(first);
  EXPECT_TRUE(row("s").empty());

  ASSERT_NE(make_pool("private"), nullptr);
  EXPECT_EQ(sgv_pool_create("private", sgv_no_clustering, 0, true, 0), nullptr);
}

TEST_F(Pool, BadArgumentsCreateNothing) {
  EXPECT_EQ(make_pool(""), nullptr);
  EXPECT_EQ(make_pool(nullptr), nullptr);
  EXPECT_EQ(make_pool("p", static_cast<sgv_clustering_types>(3)), nullptr);
  EXPECT_EQ(make_pool("p", sgv_no_clustering, -1), nullptr);
  EXPECT_EQ(make_pool("p", sgv_no_clustering, INT32_MAX), nullptr);
}

TEST_F(Pool, EachFailedAllocationIsUndone) {
  for (long successes = 0;; ++successes) {
    scst_mem_lim limit;
    posix::fail_allocation_after(successes);
    const bool has_limit = scst_init_percpu_mem_lim(&limit) == 0;
    sgv_pool* pool = has_limit ? sgv_pool_create("p", sgv_no_clustering, 0, false, 0) : nullptr;
    Buffer buffer = pool != nullptr ? allocate(pool, 3 * kPage, &limit) : Buffer{};
    const bool failed = !posix::allocation_failure_is_armed();
    EXPECT_EQ(!buffer, failed);
    buffer.free();
    sgv_pool_del(pool);
    scst_destroy_mem_lim(&limit);
    ASSERT_EQ(figure("held_kb"), 0);
    if (!failed) break;
  }
  EXPECT_EQ(figure("refused_by_allocator"), 2 + 4);
}

TEST_F(Pool, AFailedStartLeavesNothing) {
  exit();
  for (long successes = 0;; ++successes) {
    posix::fail_allocation_after(successes);
    if (init(0, 0) == 0) break;
    EXPECT_EQ(os_outstanding_allocations(), 0);
  }
  EXPECT_TRUE(posix::allocation_failure_is_armed());
}

TEST_F(Pool, ResettingStatisticsKeepsWhatIsHeld) {
  sgv_pool* pool = make_pool("p");
  allocate(pool, kPage).free();
  allocate(pool, 8 * kMb).free();
  EXPECT_EQ(figure("peak_kb"), 8196);
  reset_pool_stats(pool);
  reset_global_stats();
  EXPECT_THAT(row("p"), ElementsAre(0, 0, 0, 1, 0));
  EXPECT_EQ(figure("peak_kb"), 4);
  TextBuffer<4096> text;
  print_pool_stats(pool, &text);
  EXPECT_THAT(text.c_str(), testing::AllOf(testing::StartsWith("Name"), testing::HasSubstr("p-4096K")));
}

TEST_F(Pool, MisuseIsReported) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  sgv_pool* pool = make_pool("p");
  Buffer buffer = allocate(pool, kPage);
  EXPECT_DEATH(sgv_pool_del(pool), "in use");
  buffer.free();
  EXPECT_DEATH(buffer.free(), "freed twice");
  EXPECT_DEATH(exit(), "left at exit");
}

}  // namespace
}  // namespace scst::sgv
