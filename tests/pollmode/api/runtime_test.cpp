// SPDX-License-Identifier: GPL-2.0
#include <numeric>

#include "tests/pollmode/api/rig.hpp"

namespace scst::test {
namespace {

TEST(WorkQueue, RunsOnTheChosenCore) {
  EXPECT_EQ(sctgt_this_core(), -1);
  for (unsigned core = 0; core < sctgt_core_count(); ++core) on_core(core, [&] { EXPECT_EQ(sctgt_this_core(), core); });
  sctgt_work_t work{[](sctgt_work_t* /*self*/) {}};
  EXPECT_EQ(sctgt_work_queue(&work, sctgt_core_count(), 0), -EINVAL);
}

TEST(WorkQueue, KeepsTheOrderOfMoreItemsThanItsRingHolds) {
  static std::vector<sctgt_work_t> items(20000);
  static std::vector<long> ran;
  static Mailbox<bool> go_on;
  sctgt_work_t obstacle{[](sctgt_work_t* /*self*/) { go_on.take(); }};
  ASSERT_EQ(sctgt_work_queue(&obstacle, 0, 0), 0);
  for (sctgt_work_t& item : items) {
    item.run = [](sctgt_work_t* self) { ran.push_back(self - items.data()); };
    ASSERT_EQ(sctgt_work_queue(&item, 0, 0), 0);
    if (&item != &items[items.size() / 2]) continue;
    EXPECT_EQ(sctgt_work_queue(&item, 0, 0), -EBUSY);
    go_on.put(true);
  }
  on_core(0, [] {});
  std::vector<long> all(items.size());
  std::iota(all.begin(), all.end(), 0);
  EXPECT_EQ(ran, all);
}

TEST(WorkQueue, DelaysAnItemThatQueuesItself) {
  static Mailbox<int> cores;
  static int runs;
  sctgt_work_t work{
      [](sctgt_work_t* self) { ++runs < 3 ? void(sctgt_work_queue(self, 0, 20)) : cores.put(sctgt_this_core()); }};
  const auto began = std::chrono::steady_clock::now();
  ASSERT_EQ(sctgt_work_queue(&work, last_core(), 20), 0);
  EXPECT_EQ(cores.take(), 0);
  EXPECT_GE(std::chrono::steady_clock::now() - began, std::chrono::milliseconds(60));
}

TEST(Runtime, RefusesWhatWouldHangOrCrash) {
  on_core(0, [] { EXPECT_EQ(sctgt_set("setup_id", "0"), -EDEADLK); });
  const sctgt_options_t options{};
  EXPECT_EQ(sctgt_start(&options), -EALREADY);
  EXPECT_EQ(sctgt_set("handlers/ramdisk/mgmt", "add_device disk"), -EINVAL);
  EXPECT_STREQ(sctgt_last_error(), "the parameter size or size_mb is required");
  Store store;
  ASSERT_EQ(sdi_disk_register(&store), 0);
  EXPECT_EQ(sctgt_stop(), -EBUSY);
}

}  // namespace
}  // namespace scst::test
