// SPDX-License-Identifier: GPL-2.0
// Custom allocators, and through them the clustering of pages in a known order.
#include <gmock/gmock.h>

#include <deque>

#include "tests/unit/sgv/fixture.hpp"

namespace scst::sgv {
namespace {

using testing::ElementsAre;

struct Arena {
  static page* give(scatterlist* entry, gfp_t /*gfp*/, void* priv) {
    auto& arena = *static_cast<Arena*>(priv);
    if (arena.order.empty()) return nullptr;
    const unsigned index = arena.order.front();
    arena.order.pop_front();
    const unsigned offset = std::exchange(arena.first_offset, 0);
    *entry = {&arena.pages[index], &arena.bytes[index * kPage + offset], kPage - offset, entry->last};
    arena.bytes_out += entry->length;
    return entry->page;
  }
  static void take_back(scatterlist* list, int count, void* priv) {
    for (int i = 0; i < count; ++i) {
      static_cast<Arena*>(priv)->bytes_out -= list[i].length;
      EXPECT_EQ(list[i].last, i == count - 1);
    }
  }

  std::deque<unsigned> order;
  unsigned first_offset = 0;
  long bytes_out = 0;
  std::array<page, 16> pages;
  std::vector<uint8_t> bytes = std::vector<uint8_t>(16 * kPage);
};

class Allocator : public SgvTest {
 protected:
  void TearDown() override {
    SgvTest::TearDown();
    EXPECT_EQ(arena_.bytes_out, 0);
  }
  sgv_pool* custom_pool(sgv_clustering_types clustering) {
    sgv_pool* pool = make_pool("p", clustering);
    sgv_pool_set_allocator(pool, Arena::give, Arena::take_back);
    return pool;
  }
  std::vector<unsigned> lengths_of_eight_pages(sgv_clustering_types clustering) {
    arena_.order = {4, 5, 9, 3, 2, 10, 11, 6};
    Buffer buffer = allocate(custom_pool(clustering), 8 * kPage - 1, nullptr, 0, &arena_);
    auto lengths = buffer.lengths();
    buffer.free();
    return lengths;
  }

  Arena arena_;
};

TEST_F(Allocator, NoClusteringMergesNothing) { EXPECT_EQ(lengths_of_eight_pages(sgv_no_clustering).size(), 8); }

TEST_F(Allocator, TailClusteringKeepsTheOrder) {
  EXPECT_THAT(lengths_of_eight_pages(sgv_tail_clustering),
              ElementsAre(2 * kPage, kPage, kPage, kPage, 2 * kPage, kPage - 1));
}

TEST_F(Allocator, FullClusteringMergesAllThatTouch) {
  EXPECT_THAT(lengths_of_eight_pages(sgv_full_clustering), ElementsAre(5 * kPage, 3 * kPage - 1));
}

TEST_F(Allocator, MemoryMayStartInsideAPage) {
  arena_.order = {0, 1, 2};
  arena_.first_offset = 512;
  Buffer buffer = allocate(custom_pool(sgv_no_clustering), 2 * kPage, nullptr, SGV_POOL_ALLOC_NO_CACHED, &arena_);
  EXPECT_THAT(buffer.lengths(), ElementsAre(kPage - 512, kPage, 512));
  buffer.free();
}

TEST_F(Allocator, PagesGivenBeforeAFailureAreReturned) {
  arena_.order = {0, 1, 2};
  EXPECT_FALSE(allocate(custom_pool(sgv_tail_clustering), 4 * kPage, nullptr, 0, &arena_));
  EXPECT_EQ(arena_.bytes_out, 0);
  EXPECT_EQ(figure("held_kb"), 0);
}

TEST_F(Allocator, AVectorKeepsItsPrivateDataIsFoundFromAnyCpuAndIsNotLent) {
  sgv_pool* pool = custom_pool(sgv_no_clustering);
  arena_.order = {0};
  allocate(pool, kPage, nullptr, 0, &arena_).free();
  move_to_cpu(1);
  int other = 0;
  Buffer buffer = allocate(pool, 1, nullptr, 0, &other);
  ASSERT_TRUE(buffer);
  EXPECT_EQ(sgv_get_priv(buffer.handle), &arena_);
  EXPECT_FALSE(sgv_lend_pages(buffer.handle));
  buffer.free();
}

TEST_F(Allocator, AMissIsCompletedWithNewPagesEvenIfAVectorHasReturned) {
  sgv_pool* pool = custom_pool(sgv_no_clustering);
  Buffer buffer = allocate(pool, kPage, nullptr, SGV_POOL_NO_ALLOC_ON_CACHE_MISS | SGV_POOL_RETURN_OBJ_ON_ALLOC_FAIL);
  const auto complete = [&] {
    return sgv_pool_alloc(pool, kPage, os_gfp(OS_MAY_SLEEP), SGV_POOL_RETURN_OBJ_ON_ALLOC_FAIL, &buffer.count,
                          &buffer.handle, nullptr, &arena_);
  };
  EXPECT_EQ(complete(), nullptr);
  ASSERT_NE(buffer.handle, nullptr);
  arena_.order = {0, 7};
  allocate(pool, kPage, nullptr, 0, &arena_).free();
  buffer.list = complete();
  ASSERT_TRUE(buffer);
  EXPECT_EQ(buffer.list->page, &arena_.pages[7]);
  buffer.free();
}

}  // namespace
}  // namespace scst::sgv
