// SPDX-License-Identifier: GPL-2.0
// Cuts a socket's bytes into PDUs and checks their digests. Small PDUs arrive many to a read; a long data segment
// goes from the socket straight to its destination.
#pragma once

#include <array>
#include <span>

#include "core/base/memory.hpp"
#include "core/base/sg_cursor.hpp"
#include "targets/iscsi/os/os.h"
#include "targets/iscsi/pdu.hpp"

namespace scst::iscsi {

// Where a data segment goes. What exceeds the room is read and dropped.
class Sink {
 public:
  Sink() = default;
  explicit Sink(std::span<uint8_t> bytes) : flat_(bytes.data()), room_(bytes.size()) {}
  // Moves `cursor` along.
  Sink(SgCursor& cursor, size_t room) : cursor_(&cursor), room_(room) {}

  // Steps over the next contiguous bytes, at most `limit` of them. Empty when there is no room.
  std::span<uint8_t> take(size_t limit) {
    limit = std::min(limit, room_);
    const std::span<uint8_t> piece = cursor_ != nullptr ? cursor_->take(limit) : std::span(flat_, limit);
    if (cursor_ == nullptr) flat_ += limit;
    room_ -= piece.size();
    return piece;
  }
  // A sink for the same bytes that moves `scratch` instead of this one's cursor.
  Sink preview(SgCursor& scratch) const { return cursor_ != nullptr ? Sink(scratch = *cursor_, room_) : *this; }

 private:
  SgCursor* cursor_ = nullptr;
  uint8_t* flat_ = nullptr;
  size_t room_ = 0;
};

class Receiver : Pinned {
 public:
  enum Result : uint8_t { kComplete, kBadDigest, kWouldBlock, kEnded };

  // The least is the longest header: 255 words of additional segments, and a digest.
  static constexpr size_t kSmallBuffer = 2048;
  static constexpr size_t kLargeBuffer = 64 * 1024;

  explicit Receiver(iscsi_socket* socket) : socket_(socket) {}
  // Only grows. False without memory.
  [[nodiscard]] bool resize(size_t capacity);
  void use_digests(bool header, bool data) {
    header_digest_size_ = header ? kDigestSize : 0;
    data_digest_size_ = data ? kDigestSize : 0;
  }

  // Alternate between these: each PDU has a header and a data segment, which may be empty. Both can be repeated
  // after kWouldBlock.
  Result read_header();
  Result read_data() { return data_length_ == 0 ? kComplete : read_segment(); }

  // Valid from a complete read_header() until the next.
  const Header& header() const { return header_; }
  uint32_t data_length() const { return data_length_; }
  // Valid from a complete read_header() until read_data().
  std::span<const uint8_t> additional_headers() const {
    const size_t length = size_t{4} * load(header_, bhs::kAhsWords);
    return {next_byte() - header_digest_size_ - length, length};
  }
  // For the rest of this PDU's data. Each PDU starts with no sink.
  void set_sink(Sink sink) { sink_ = sink; }

  // How many bytes have come from the socket.
  uint64_t total() const { return total_; }

 private:
  static constexpr size_t kMaxPieces = 65;
  // After a segment this long, the next is likely to be long too: reading ahead would mean copying it twice.
  static constexpr uint32_t kLongSegment = 16 * 1024;

  size_t buffered() const { return end_ - start_; }
  const uint8_t* next_byte() const { return buffer_.get() + start_; }
  Result fill(size_t wanted);
  Result receive(size_t pieces, size_t length, size_t& received);
  Result read_segment();
  void drain_buffer();
  Result read_directly();

  iscsi_socket* const socket_;
  Owned<uint8_t> buffer_;
  size_t capacity_ = 0;
  size_t start_ = 0;
  size_t end_ = 0;
  uint64_t total_ = 0;
  size_t header_digest_size_ = 0;
  size_t data_digest_size_ = 0;

  Header header_{};
  uint32_t data_length_ = 0;
  uint32_t data_left_ = 0;
  Sink sink_;
  Digest digest_;
  std::array<os_segment, kMaxPieces> pieces_{};
};

}  // namespace scst::iscsi
