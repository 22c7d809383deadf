// SPDX-License-Identifier: GPL-2.0
#include <filesystem>
#include <fstream>
#include <random>
#include <thread>

#include "tests/pollmode/api/rig.hpp"

namespace scst::test {
namespace {

constexpr unsigned kDiskBlocks = 32768;

std::string image_path() { return scratch_directory() + "/disk.img"; }

class LoopToStore : public testing::TestWithParam<std::string> {
 protected:
  static Device make_device() {
    if (GetParam() == "ramdisk") return {"ramdisk", "size_mb=16"};
    std::ofstream(image_path(), std::ios::trunc).close();
    std::filesystem::resize_file(image_path(), kDiskBlocks * kBlock);
    return {"vdisk_fileio", "filename=" + image_path() + (GetParam() == "write_through" ? "; write_through=1" : "")};
  }

  const Device device_ = make_device();
  Loop loop_{"disk"};
};

TEST_P(LoopToStore, KeepsLongAndMisalignedTransfers) {
  for (const unsigned blocks : {1, 8, 9, 2048, 6001, 20000}) {
    for (const unsigned misalignment : {0, 3}) {
      const Bytes data = pattern(blocks * kBlock, blocks + misalignment);
      loop_.write(8 + misalignment, data, misalignment);
      EXPECT_TRUE(loop_.read(8 + misalignment, blocks, 3 - misalignment) == data) << blocks << " at " << misalignment;
    }
  }
  EXPECT_EQ(loop_.read(0, 8), Bytes(8 * kBlock));
  EXPECT_EQ(loop_.run(block_cdb(0x35, 0, 0), SCTGT_XDIR_NONE).scsi_status, kGood);
}

// Their parts of the disk meet inside a page.
TEST_P(LoopToStore, ServesTwoCoresAtOnce) {
  constexpr unsigned kPart = 61;
  const auto exercise = [](Loop& loop, unsigned first) {
    std::minstd_rand random(first + 1);
    Bytes model(kPart * kBlock);
    for (unsigned round = 0; round < 150; ++round) {
      const unsigned count = round % 2 != 0 ? 8 : 1 + random() % 24;
      const unsigned start = random() % (kPart - count + 1);
      const Bytes data = pattern(count * kBlock, first + round);
      loop.write(first + start, data);
      std::ranges::copy(data, &model[start * kBlock]);
      ASSERT_TRUE(loop.read(first, kPart) == model) << "round " << round;
    }
  };
  Loop other("disk", 1, last_core());
  std::thread thread(exercise, std::ref(other), kPart);
  exercise(loop_, 0);
  thread.join();
}

TEST_P(LoopToStore, RunsOrderedCommandsInTurn) {
  std::deque<LoopRequest> requests;
  for (unsigned seed = 0; seed < 40; ++seed) {
    requests.emplace_back(block_cdb(0x2a, 0, 8), SCTGT_XDIR_WRITE, pattern(8 * kBlock, seed));
    requests.emplace_back(block_cdb(0x28, 0, 8), SCTGT_XDIR_READ, Bytes(8 * kBlock));
  }
  for (LoopRequest& request : requests) {
    request.qt = SCTGT_QT_ORDERED;
    ASSERT_EQ(sctgt_loop_submit(loop_.adapter, &request), 0);
  }
  for (unsigned at = 0; at < requests.size(); ++at)
    EXPECT_TRUE(requests[at].wait().bytes() == pattern(8 * kBlock, at / 2));
}

INSTANTIATE_TEST_SUITE_P(Stores, LoopToStore, testing::Values("ramdisk", "file", "write_through"),
                         [](const auto& info) { return info.param; });

TEST(LoopPort, ReportsSenseAndResiduals) {
  const Device device("vdisk_nullio", "size_mb=1");
  Loop loop("disk");
  EXPECT_EQ(loop.read(0, 8), Bytes(8 * kBlock));
  EXPECT_EQ(loop.read(1, 3, 1), Bytes(3 * kBlock));
  EXPECT_EQ(loop.run(block_cdb(0x28, 2048, 1), SCTGT_XDIR_READ, Bytes(kBlock)).code(), 0x052100);
  const LoopRequest& cut = loop.run(block_cdb(0x28, 0, 2), SCTGT_XDIR_READ, Bytes(kBlock, 1));
  EXPECT_EQ(cut.residual, -int{kBlock});
  EXPECT_EQ(cut.bytes(), Bytes(kBlock));
  EXPECT_EQ(loop.run({0x25}, SCTGT_XDIR_READ, Bytes(20)).residual, 12);

  LoopRequest astray({0}, SCTGT_XDIR_NONE, {});
  astray.lun_id = 1 << 14;
  ASSERT_EQ(sctgt_loop_submit(loop.adapter, &astray), 0);
  EXPECT_EQ(astray.wait().code(), 0x052500);
  sctgt_loop_t* twin = nullptr;
  EXPECT_EQ(sctgt_loop_open(0, 0, &twin), -EEXIST);
  EXPECT_EQ(sctgt_loop_open(1, sctgt_core_count(), &twin), -EINVAL);
}

TEST(LoopPort, AdaptersAreSeparateInitiators) {
  const Device device("ramdisk", "size_mb=1");
  Loop holder("disk");
  Loop other("disk", 1, last_core());
  Bytes keys(24);
  keys[15] = 7;
  EXPECT_EQ(holder.run({0x5f, 0, 0, 0, 0, 0, 0, 0, 24}, SCTGT_XDIR_WRITE, keys).scsi_status, kGood);
  std::swap(keys[7], keys[15]);
  EXPECT_EQ(holder.run({0x5f, 1, 1, 0, 0, 0, 0, 0, 24}, SCTGT_XDIR_WRITE, keys).scsi_status, kGood);
  holder.write(0, Bytes(kBlock, 1));
  EXPECT_EQ(other.run(block_cdb(0x2a, 0, 1), SCTGT_XDIR_WRITE, Bytes(kBlock)).scsi_status, kConflict);
  EXPECT_EQ(other.read(0, 1), Bytes(kBlock, 1));
}

TEST(LoopPort, AnAbortWaitsForTheStore) {
  Store store;
  ASSERT_EQ(sdi_disk_register(&store), 0);
  Loop loop("store");
  store.holds_writes = true;
  LoopRequest& write = loop.start(block_cdb(0x2a, 0, 1), SCTGT_XDIR_WRITE, Bytes(kBlock, 1));
  sctgt_cmd_t* const held = store.held.take();
  auto abort = std::async(std::launch::async, sctgt_loop_manage, loop.adapter, SCTGT_TMC_ABORT_TASK, 0, &write);
  EXPECT_EQ(abort.wait_for(std::chrono::seconds(1)), std::future_status::timeout);
  store.execute_write(held);
  const int result = abort.get();
  EXPECT_EQ(result, write.wait().aborted ? SCTGT_TMR_COMPLETE : SCTGT_TMR_NO_TASK);
  EXPECT_EQ(sctgt_loop_manage(loop.adapter, SCTGT_TMC_ABORT_TASK, 0, &write), SCTGT_TMR_NO_TASK);
  EXPECT_EQ(sctgt_loop_manage(loop.adapter, SCTGT_TMC_LUN_RESET, 9, nullptr), SCTGT_TMR_NO_LUN);
}

TEST(LoopPort, ClosingEndsEveryRequest) {
  const Device device("ramdisk", "size_mb=1");
  Loop loop("disk");
  set("suspend", "1");
  LoopRequest& read = loop.start(block_cdb(0x28, 0, 1), SCTGT_XDIR_READ, Bytes(kBlock));
  loop.close();
  EXPECT_TRUE(read.wait().aborted);
  set("suspend", "-1");
}

}  // namespace
}  // namespace scst::test
