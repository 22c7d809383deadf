// SPDX-License-Identifier: GPL-2.0
// Vectors whose pages others still hold.
#include <deque>

#include "tests/unit/sgv/fixture.hpp"

namespace scst::sgv {
namespace {

using Lending = SgvTest;

// Sends a vector as a socket would, and returns the page that it keeps: the last.
page* send(sgv_pool* pool, unsigned size) {
  Buffer buffer = allocate(pool, size);
  EXPECT_TRUE(sgv_lend_pages(buffer.handle));
  const scatterlist& last = buffer.list[buffer.count - 1];
  page* kept = last.page + (last.length - 1) / kPage;
  EXPECT_EQ(kept->references, 1);
  posix::get_page(kept);
  buffer.free();
  return kept;
}

TEST_F(Lending, OneReferenceInsideAClusterHoldsTheVector) {
  sgv_pool* pool = make_pool("p", sgv_tail_clustering);
  page* first = send(pool, 3 * kPage + 1);
  page* second = send(pool, 3 * kPage + 1);
  EXPECT_NE(first, second);
  EXPECT_EQ(row("p")[kLent], 2);
  posix::put_page(second);
  EXPECT_EQ(send(pool, 3 * kPage + 1), second);
  posix::put_page(first);
  posix::put_page(second);
}

TEST_F(Lending, ASteadyStreamIsRecycledPastAStalledConnection) {
  sgv_pool* pool = make_pool("p");
  std::vector<page*> stalled;
  stalled.reserve(100);
  for (int i = 0; i < 100; ++i) stalled.push_back(send(pool, kPage));
  std::deque<page*> in_flight;
  const auto stream = [&] {
    for (int i = 0; i < 5000; ++i) {
      in_flight.push_back(send(pool, kPage));
      if (in_flight.size() <= 32) continue;
      posix::put_page(in_flight.front());
      in_flight.pop_front();
    }
  };
  stream();
  const long pages = posix::outstanding_pages();
  EXPECT_LT(pages, 2 * (100 + 32));
  stream();
  EXPECT_EQ(posix::outstanding_pages(), pages);
  for (page* each : in_flight) posix::put_page(each);
  for (page* each : stalled) posix::put_page(each);
}

TEST_F(Lending, ABacklogDrainsSoThatItCanBePurged) {
  sgv_pool* pool = make_pool("p");
  std::vector<page*> burst;
  burst.reserve(50);
  for (int i = 0; i < 50; ++i) burst.push_back(send(pool, kPage));
  for (page* each : burst) posix::put_page(each);
  for (int i = 0; i < 50; ++i) posix::put_page(send(pool, kPage));
  EXPECT_EQ(row("p")[kLent], 1);
  EXPECT_EQ(row("p")[kCached], 50);
}

TEST_F(Lending, ABorrowerNeitherBlocksTheLimitNorLosesItsPage) {
  restart(1, 1);
  sgv_pool* pool = make_pool("p");
  page* first = send(pool, kMb);
  page* second = send(pool, kMb);
  page* uncached = send(make_pool("tiny", sgv_no_clustering, 1), 2 * kPage);
  EXPECT_EQ(figure("held_kb"), 0);
  EXPECT_EQ(posix::outstanding_pages(), 3);
  for (page* each : {first, second, uncached}) posix::put_page(each);
}

}  // namespace
}  // namespace scst::sgv
