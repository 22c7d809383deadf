// SPDX-License-Identifier: GPL-2.0
#include <cstring>

#include "tests/pollmode/api/rig.hpp"

namespace scst::test {
namespace {

class Sdi : public testing::Test {
 protected:
  void TearDown() override {
    EXPECT_EQ(sdi_disk_unregister(&store_), 0);
    EXPECT_EQ(store_.open_calls, 0);
  }

  Store store_;
};

TEST_F(Sdi, APortMovesTheStoresOwnMemory) {
  ASSERT_EQ(sdi_disk_register(&store_), 0);
  Port port;
  port.start("store");
  const Bytes data = pattern(24 * kBlock, 1);
  port.send(block_cdb(0x2a, 5, 24), SCTGT_XDIR_WRITE, data.size());
  sctgt_cmd_t* cmd = port.wanting_data.take();
  EXPECT_EQ(cmd->buffer, &store_.staging[5 * kBlock]);
  port.give_data(cmd, data);
  EXPECT_EQ(port.finish(), kGood);
  EXPECT_EQ(std::memcmp(&store_.bytes[5 * kBlock], data.data(), data.size()), 0);

  port.send(block_cdb(0x28, 6, 2), SCTGT_XDIR_READ, 2 * kBlock);
  cmd = port.responses.take();
  EXPECT_EQ(cmd->buffer, &store_.bytes[6 * kBlock]);
  EXPECT_EQ(store_.open_calls, 1) << "the memory is lent until the response has left";
  port.free(cmd);

  port.send(block_cdb(0x2a, 0, 1), SCTGT_XDIR_WRITE, kBlock);
  port.wanting_data.take();
  EXPECT_EQ(port.manage(SCTGT_TMC_LUN_RESET), SCTGT_TMR_COMPLETE);
}

TEST_F(Sdi, OtherCommandsBecomeReadsAndWrites) {
  ASSERT_EQ(sdi_disk_register(&store_), 0);
  Loop loop("store");
  for (const bool lends : {true, false}) {
    store_.lends = lends;
    const Bytes block = pattern(kBlock, lends);
    EXPECT_EQ(loop.run(block_cdb(0x41, 10, 1000), SCTGT_XDIR_WRITE, block).scsi_status, kGood);
    EXPECT_EQ(loop.read(1009, 1), block);

    const Bytes compare_and_write{0x89, 0, 0, 0, 0, 0, 0, 0, 0, 20, 0, 0, 0, 1};
    Bytes both = block;
    both.resize(2 * kBlock, 7);
    EXPECT_EQ(loop.run(compare_and_write, SCTGT_XDIR_WRITE, both).scsi_status, kGood);
    EXPECT_EQ(loop.run(compare_and_write, SCTGT_XDIR_WRITE, both).code(), 0x0e1d00);
    EXPECT_EQ(loop.read(20, 1), Bytes(kBlock, 7));
    loop.write(100, pattern(300 * kBlock, 2));
    EXPECT_TRUE(loop.read(100, 300) == pattern(300 * kBlock, 2));
  }
}

TEST_F(Sdi, ErrorsBecomeSense) {
  store_.write_cache = 1;
  ASSERT_EQ(sdi_disk_register(&store_), 0);
  Loop loop("store");
  const auto write = [&]() -> LoopRequest& { return loop.run(block_cdb(0x2a, 0, 1), SCTGT_XDIR_WRITE, Bytes(kBlock)); };
  store_.io_error = EIO;  // the sign does not matter
  EXPECT_EQ(write().code(), 0x030c00);
  EXPECT_EQ(loop.run(block_cdb(0x35, 0, 0), SCTGT_XDIR_NONE).code(), 0x030c00);
  const LoopRequest& read = loop.run(block_cdb(0x28, 0, 1), SCTGT_XDIR_READ, Bytes(kBlock, 1));
  EXPECT_EQ(read.code(), 0x031100);
  EXPECT_EQ(read.bytes(), Bytes(kBlock, 1));
  store_.begin_error = -ENOSPC;
  EXPECT_EQ(write().code(), 0x072707);
  store_.begin_error = -ENOMEM;
  EXPECT_EQ(write().scsi_status, kBusy);
}

TEST_F(Sdi, AWriteCacheIsFlushedAndForced) {
  store_.write_cache = 1;
  ASSERT_EQ(sdi_disk_register(&store_), 0);
  Loop loop("store");
  store_.holds_writes = true;
  for (const bool fua : {false, true}) {
    LoopRequest& write = loop.start(block_cdb(0x2a, 9, 2, fua ? 8 : 0), SCTGT_XDIR_WRITE, Bytes(2 * kBlock));
    sctgt_cmd_t* const cmd = store_.held.take();
    EXPECT_EQ(std::tuple(cmd->lba, cmd->nblocks, cmd->fua), std::tuple(9, 2, fua));
    store_.execute_write(cmd);
    EXPECT_EQ(write.wait().scsi_status, kGood);
  }
  EXPECT_EQ(loop.run(block_cdb(0x35, 0, 0), SCTGT_XDIR_NONE).scsi_status, kGood);
  EXPECT_EQ(store_.flushes, 1);
}

TEST_F(Sdi, ADiskHasItsOwnIdentityAndProtection) {
  std::strcpy(store_.vendor_id, "VENDOR");
  std::strcpy(store_.model_id, "Model");
  store_.read_only = 1;
  store_.operations.write_async = nullptr;
  ASSERT_EQ(sdi_disk_register(&store_), 0);
  Loop loop("store");
  const Bytes inquiry = loop.run({0x12, 0, 0, 0, 36}, SCTGT_XDIR_READ, Bytes(36)).bytes();
  EXPECT_EQ(std::string(&inquiry[8], &inquiry[22]), "VENDOR  Model ");
  EXPECT_EQ(loop.run(block_cdb(0x2a, 0, 1), SCTGT_XDIR_WRITE, Bytes(kBlock)).code(), 0x072700);
}

TEST_F(Sdi, MistakesAreRefused) {
  store_.operations.read_async = [](sdi_disk_t* /*disk*/, sctgt_cmd_t* cmd) {
    const iovec short_piece{cmd, cmd->len - 1};
    EXPECT_EQ(sctgt_buffer_lend(cmd, &short_piece, 1), -EINVAL);
    sdi_cmd_complete(cmd, 0);
  };
  store_.operations.read_end = nullptr;
  store_.operations.flush = nullptr;
  store_.write_cache = 1;
  EXPECT_EQ(sdi_disk_register(&store_), -EINVAL);
  EXPECT_STREQ(sctgt_last_error(), "a disk with a write cache needs flush");
  store_.write_cache = 0;
  store_.block_size = 520;
  EXPECT_EQ(sdi_disk_register(&store_), -EINVAL);
  store_.block_size = kBlock;
  ASSERT_EQ(sdi_disk_register(&store_), 0);
  EXPECT_EQ(sdi_disk_register(&store_), -EEXIST);
  EXPECT_EQ(Loop("store").run(block_cdb(0x28, 0, 1), SCTGT_XDIR_READ, Bytes(kBlock)).code(), 0x031100);
}

}  // namespace
}  // namespace scst::test
