// SPDX-License-Identifier: GPL-2.0
// Between the logic's scatter-gather lists and the data fields of a sctgt_cmd_t.
#pragma once

#include <scst/poll/cmd.h>

#include "core/base/sg_cursor.hpp"
#include "pollmode/runtime/small_array.hpp"

namespace scst::pollmode {

// READ and WRITE of 6, 10, 12 and 16 bytes: their buffers hold blocks, and nothing else is done with them.
constexpr bool is_plain_transfer(uint8_t opcode) { return (opcode & 0x5d) == 0x08; }

inline void set_data(sctgt_cmd_t& cmd, std::span<const iovec> pieces) {
  cmd.iov = pieces.data();
  cmd.sgl = pieces.size();
  cmd.buffer = pieces.size() == 1 ? pieces[0].iov_base : nullptr;
}

// Shows the first cmd.len bytes of the list. False without memory.
[[nodiscard]] inline bool show_list(sctgt_cmd_t& cmd, SmallArray<iovec>& room, scatterlist* list, int entries) {
  const std::span<iovec> pieces = room.make(cmd.len != 0 ? entries : 0);
  if (pieces.empty() && cmd.len != 0) return false;
  size_t count = 0;
  SgCursor(list, entries).walk(cmd.len, [&](std::span<uint8_t> piece, size_t /*at*/) {
    pieces[count++] = {piece.data(), piece.size()};
  });
  set_data(cmd, pieces.first(count));
  return true;
}

inline std::span<uint8_t> bytes_of(const iovec& piece) {
  return {static_cast<uint8_t*>(piece.iov_base), piece.iov_len};
}

}  // namespace scst::pollmode
