// SPDX-License-Identifier: GPL-2.0
// The store as a worker uses it for a command of several steps: each call returns when its step is over.
#pragma once

#include <scst/scst_sgv.h>

#include <cstdint>
#include <span>

#include "core/base/sg_cursor.hpp"
#include "handlers/vdisk/sbc/range_lock.hpp"
#include "handlers/vdisk/sbc/store.hpp"

namespace scst::sbc {

class Disk;

// Somebody's buffer.
struct Pages {
  scatterlist* sg = nullptr;
  int count = 0;

  SgCursor cursor() const { return {sg, count}; }
};

// Calls visit(piece of one, equally long piece of other, offset) over the next `length` bytes of both.
template <typename Visit>
void walk_both(SgCursor& one, SgCursor& other, size_t length, Visit visit) {
  one.walk(length, [&](std::span<uint8_t> piece, size_t start) {
    other.walk(piece.size(),
               [&](std::span<uint8_t> part, size_t at) { visit(piece.subspan(at, part.size()), part, start + at); });
  });
}

void copy_bytes(SgCursor& to, SgCursor& from, size_t length);

// The disk's own buffer.
class Buffer : public Pages, Pinned {
 public:
  // Enough to keep a store busy, and small enough for every worker to have one.
  static constexpr uint32_t kUsualSize = 256 << 10;

  Buffer() = default;
  ~Buffer() { free(); }
  // For at most `blocks`, and at most `limit` bytes. Its contents are old. False without memory.
  [[nodiscard]] bool allocate(const Disk& disk, uint64_t blocks, uint32_t limit = kUsualSize);
  void free();
  void swap(Buffer& other);

  uint32_t blocks() const { return blocks_; }
  // Starts each block with the first `length` bytes of `pattern`, and repeats them to its end.
  void repeat(SgCursor pattern, uint32_t length, uint32_t block_size) const;

 private:
  sgv_pool_obj* vector_ = nullptr;
  uint32_t blocks_ = 0;
};

// The caller has entered the store. Ranges are not empty, and answers are 0 or a negative errno. Whatever changes
// blocks is as durable on return as the disk's cache mode makes a write.
class BlockingIo {
 public:
  BlockingIo(const Disk& disk, Store& store) : disk_(disk), store_(store) {}

  int read(Pages pages, Range range) const;
  int write(Pages pages, Range range, bool fua) const;
  // Writes the buffer again and again.
  int fill(const Buffer& buffer, Range range) const;
  int zero(Range range, bool may_unmap) const;
  int unmap(Range range) const;
  // Unless the cache is non-volatile.
  int flush(Range range) const;

  Store& store() const { return store_; }

 private:
  int transfer(int (Store::*start)(Request&), Pages pages, Range range, bool fua) const;
  int commit(Range range) const;

  const Disk& disk_;
  Store& store_;
};

}  // namespace scst::sbc
