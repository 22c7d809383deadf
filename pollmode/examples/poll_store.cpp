// SPDX-License-Identifier: GPL-2.0
// poll_store FILE PORTAL: an sdi disk of 64 MiB called "example", served as the scst.conf FILE says, until SIGTERM.
//
//   c++ -std=c++20 poll_store.cpp $(pkg-config --cflags --libs scst_poll) -o poll_store
//
// It copies nothing. A read is lent the disk's blocks. A write is lent new ones, which then replace the old.
#include <scst/poll/sdi.h>

#include <algorithm>
#include <array>
#include <csignal>
#include <cstdio>
#include <memory>
#include <mutex>
#include <vector>

namespace {

constexpr unsigned kBlockSize = 4096;
constexpr unsigned kBlockCount = 16384;

using Block = std::array<uint8_t, kBlockSize>;
using Blocks = std::vector<std::shared_ptr<Block>>;

std::mutex disk_lock;
Blocks disk_blocks(kBlockCount, std::make_shared<Block>());

// The command keeps the blocks until its end.
int lend(sctgt_cmd_t* cmd, Blocks blocks) {
  std::vector<iovec> pieces;
  pieces.reserve(blocks.size());
  for (const std::shared_ptr<Block>& block : blocks) pieces.push_back({block->data(), block->size()});
  const int result = sctgt_buffer_lend(cmd, pieces.data(), pieces.size());
  if (result == 0) cmd->cookie = new Blocks(std::move(blocks));
  return result;
}

void take_back(sdi_disk_t* /*disk*/, sctgt_cmd_t* cmd) { delete static_cast<Blocks*>(cmd->cookie); }

void read_async(sdi_disk_t* /*disk*/, sctgt_cmd_t* cmd) {
  std::unique_lock lock(disk_lock);
  Blocks blocks(&disk_blocks[cmd->lba], &disk_blocks[cmd->lba] + cmd->nblocks);
  lock.unlock();
  sdi_cmd_complete(cmd, lend(cmd, std::move(blocks)));
}

int write_begin(sdi_disk_t* /*disk*/, sctgt_cmd_t* cmd) {
  Blocks blocks(cmd->nblocks);
  std::ranges::generate(blocks, [] { return std::make_shared<Block>(); });
  return lend(cmd, std::move(blocks));
}

void write_async(sdi_disk_t* /*disk*/, sctgt_cmd_t* cmd) {
  std::unique_lock lock(disk_lock);
  std::ranges::copy(*static_cast<Blocks*>(cmd->cookie), &disk_blocks[cmd->lba]);
  lock.unlock();
  sdi_cmd_complete(cmd, 0);
}

constexpr sdi_ops_t kOperations{write_begin, write_async, take_back, read_async, take_back, nullptr};

}  // namespace

int main(int argc, char** argv) {
  if (argc != 3) {
    std::fputs("usage: poll_store FILE PORTAL\n", stderr);
    return 2;
  }
  sigset_t endings;
  sigemptyset(&endings);
  sigaddset(&endings, SIGINT);
  sigaddset(&endings, SIGTERM);
  sigprocmask(SIG_BLOCK, &endings, nullptr);

  sctgt_options_t options{};
  options.portal = argv[2];
  sdi_disk_t disk{};
  std::snprintf(disk.name, sizeof(disk.name), "example");
  disk.sectors = kBlockCount;
  disk.block_size = kBlockSize;
  disk.ops = &kOperations;

  int received = 0;
  if (sctgt_start(&options) == 0 && sdi_disk_register(&disk) == 0 && sctgt_configure(argv[1]) == 0 &&
      sctgt_open_control(nullptr) == 0) {
    sigwait(&endings, &received);
  } else {
    std::fprintf(stderr, "poll_store: %s\n", sctgt_last_error());
  }
  sdi_disk_unregister(&disk);
  sctgt_stop();
  return received != 0 ? 0 : 1;
}
