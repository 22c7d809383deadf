// SPDX-License-Identifier: GPL-2.0
#include "pollmode/stores/ram_store.hpp"

#include <cerrno>
#include <cstring>

#include "pollmode/runtime/cmd_data.hpp"

namespace scst::pollmode {
namespace {

constexpr size_t kPageBytes = 4096;
// Such memory is outside the limits on buffers, and the initiator decides how long it is held.
constexpr size_t kLongestLentWrite = 1 << 20;
constexpr std::array<uint8_t, kPageBytes> kZeros{};

}  // namespace

struct RamStore::Page {
  static Page* make() { return new (std::nothrow) Page; }
  // Null for the zeros.
  static Page* around(const iovec& piece, size_t start) {
    uint8_t* const first = bytes_of(piece).data() - start;
    return first != kZeros.data() ? reinterpret_cast<Page*>(first) : nullptr;
  }
  static void put(Page* page) {
    if (page != nullptr && --page->references == 0) delete page;
  }

  std::array<uint8_t, kPageBytes> bytes;  // first, so that their address is the page's
  std::atomic<unsigned> references{1};
};

RamStore::RamStore(const char* disk_name, uint64_t bytes, uint32_t bytes_per_block)
    : sdi_disk_t{.vendor_id = "SCST_RAM", .sectors = bytes / bytes_per_block, .block_size = bytes_per_block},
      page_count_((bytes + kPageBytes - 1) / kPageBytes),
      pages_(static_cast<Page**>(std::calloc(page_count_, sizeof(void*))), std::free) {
  static constexpr sdi_ops_t kOperations{
      .write_begin =
          [](sdi_disk_t* disk, sctgt_cmd_t* cmd) {
            of(disk).lend_new_pages(*cmd);
            return 0;
          },
      .write_async =
          [](sdi_disk_t* disk, sctgt_cmd_t* cmd) {
            if (cmd->cookie != nullptr) of(disk).adopt_pages(*cmd);
            sdi_cmd_complete(cmd, cmd->cookie != nullptr ? 0 : of(disk).copy_in(*cmd));
          },
      .write_end = give_back_pages,
      .read_async = [](sdi_disk_t* disk,
                       sctgt_cmd_t* cmd) { sdi_cmd_complete(cmd, of(disk).lend_present_pages(*cmd)); },
      .read_end = give_back_pages,
  };
  if (!pages_) throw std::bad_alloc();
  std::string_view(disk_name).copy(name, sizeof(name));
  ops = &kOperations;
}

RamStore::~RamStore() {
  for (Page* const page : std::span(pages_.get(), page_count_)) Page::put(page);
}

// The cookie is set while the command's pieces are pages of ours.
void RamStore::give_back_pages(sdi_disk_t* disk, sctgt_cmd_t* cmd) {
  if (cmd->cookie == nullptr) return;
  size_t start = cmd->lba * disk->block_size % kPageBytes;
  for (const iovec& piece : std::span(cmd->iov, cmd->sgl)) Page::put(Page::around(piece, std::exchange(start, 0)));
}

int RamStore::lend_present_pages(sctgt_cmd_t& cmd) {
  const uint64_t offset = cmd.lba * block_size;
  SmallArray<iovec> room;
  const std::span<iovec> pieces = room.make((offset % kPageBytes + cmd.len + kPageBytes - 1) / kPageBytes);
  if (pieces.empty()) return -ENOMEM;
  uint64_t at = offset;
  for (iovec& piece : pieces) {
    const Locked locked(lock_for(at / kPageBytes));
    Page* const page = pages_[at / kPageBytes];
    if (page != nullptr) ++page->references;
    uint8_t* const bytes = page != nullptr ? page->bytes.data() : const_cast<uint8_t*>(kZeros.data());
    piece = {bytes + at % kPageBytes, std::min(kPageBytes - at % kPageBytes, offset + cmd.len - at)};
    at += piece.iov_len;
  }
  const int result = sctgt_buffer_lend(&cmd, pieces.data(), pieces.size());
  if (result == 0) {
    cmd.cookie = &cmd;
  } else {
    sctgt_cmd_t refused{
        .sgl = static_cast<unsigned>(pieces.size()), .iov = pieces.data(), .lba = cmd.lba, .cookie = this};
    give_back_pages(this, &refused);
  }
  return result;
}

// Without them, the write has a buffer of the stack's.
void RamStore::lend_new_pages(sctgt_cmd_t& cmd) const {
  if ((cmd.lba * block_size | cmd.len) % kPageBytes != 0 || cmd.len > kLongestLentWrite) return;
  std::array<iovec, kLongestLentWrite / kPageBytes> pieces;
  unsigned count = 0;
  for (; count < cmd.len / kPageBytes; ++count) {
    pieces[count] = {Page::make(), kPageBytes};
    if (pieces[count].iov_base == nullptr) break;
  }
  if (sctgt_buffer_lend(&cmd, pieces.data(), count) == 0) {
    cmd.cookie = &cmd;
    return;
  }
  for (const iovec& piece : std::span(pieces).first(count)) Page::put(Page::around(piece, 0));
}

void RamStore::adopt_pages(const sctgt_cmd_t& cmd) {
  uint64_t index = cmd.lba * block_size / kPageBytes;
  for (const iovec& piece : std::span(cmd.iov, cmd.sgl)) {
    auto* page = static_cast<Page*>(piece.iov_base);
    ++page->references;
    {
      const Locked locked(lock_for(index));
      std::swap(pages_[index++], page);
    }
    Page::put(page);
  }
}

int RamStore::copy_in(const sctgt_cmd_t& cmd) {
  uint64_t at = cmd.lba * block_size;
  for (const iovec& piece : std::span(cmd.iov, cmd.sgl)) {
    for (std::span<const uint8_t> rest = bytes_of(piece); !rest.empty();) {
      const size_t length = std::min(rest.size(), kPageBytes - at % kPageBytes);
      if (!patch(at / kPageBytes, at % kPageBytes, rest.first(length))) return -ENOSPC;
      rest = rest.subspan(length);
      at += length;
    }
  }
  return 0;
}

bool RamStore::patch(uint64_t index, size_t start, std::span<const uint8_t> bytes) {
  const Locked locked(lock_for(index));
  Page*& page = pages_[index];
  // Nobody can borrow it while we have the lock.
  if (page == nullptr || page->references != 1) {
    Page* const copy = Page::make();
    if (copy == nullptr) return false;
    copy->bytes = page != nullptr ? page->bytes : kZeros;
    Page::put(std::exchange(page, copy));
  }
  std::memcpy(&page->bytes[start], bytes.data(), bytes.size());
  return true;
}

}  // namespace scst::pollmode
