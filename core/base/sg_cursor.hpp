// SPDX-License-Identifier: GPL-2.0
// Walks the bytes of a scatter-gather list.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>

#include "core/os/os.h"

namespace scst {

class SgCursor {
 public:
  SgCursor() = default;
  SgCursor(scatterlist* sg, int count) : next_(sg), entries_left_(count) {}

  // Steps over the next contiguous bytes, at most `limit` of them. Empty at the end of the list.
  std::span<uint8_t> take(size_t limit) {
    while (rest_.length == 0 && entries_left_ > 0) {
      rest_ = os_sg_take(&next_);
      --entries_left_;
    }
    const std::span<uint8_t> piece(rest_.data, std::min(limit, rest_.length));
    rest_ = {rest_.data + piece.size(), rest_.length - piece.size()};
    return piece;
  }

  // Each of these returns the count of bytes that the list had room for.
  size_t write(std::span<const uint8_t> from) {
    return walk(from.size(), [&](auto piece, size_t at) { __builtin_memcpy(piece.data(), &from[at], piece.size()); });
  }
  size_t read(std::span<uint8_t> to) {
    return walk(to.size(), [&](auto piece, size_t at) { __builtin_memcpy(&to[at], piece.data(), piece.size()); });
  }
  size_t clear(size_t length) {
    return walk(length, [](auto piece, size_t /*at*/) { __builtin_memset(piece.data(), 0, piece.size()); });
  }
  size_t skip(size_t length) {
    return walk(length, [](auto /*piece*/, size_t /*at*/) {});
  }

  // Calls visit(piece, offset of the piece) over the next `length` bytes.
  template <typename Visit>
  size_t walk(size_t length, Visit visit) {
    size_t done = 0;
    while (done < length) {
      const std::span<uint8_t> piece = take(length - done);
      if (piece.empty()) break;
      visit(piece, done);
      done += piece.size();
    }
    return done;
  }

 private:
  scatterlist* next_ = nullptr;
  int entries_left_ = 0;
  os_segment rest_{};
};

}  // namespace scst
