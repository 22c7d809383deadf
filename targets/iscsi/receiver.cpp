// SPDX-License-Identifier: GPL-2.0
#include "targets/iscsi/receiver.hpp"

#include "core/base/errno.hpp"

namespace scst::iscsi {

bool Receiver::resize(size_t capacity) {
  Owned<uint8_t> larger(static_cast<uint8_t*>(os_alloc(capacity, OS_MAY_SLEEP)));
  if (!larger) return false;
  std::copy_n(buffer_.get(), end_, larger.get());
  buffer_ = std::move(larger);
  capacity_ = capacity;
  return true;
}

Receiver::Result Receiver::receive(size_t pieces, size_t length, size_t& received) {
  const long result = iscsi_socket_receive(socket_, pieces_.data(), pieces, length);
  if (result <= 0) return result == -EAGAIN ? kWouldBlock : kEnded;
  received = result;
  total_ += received;
  return kComplete;
}

// Makes `wanted` bytes contiguous in the buffer.
Receiver::Result Receiver::fill(size_t wanted) {
  while (buffered() < wanted) {
    if (buffered() != 0) __builtin_memmove(buffer_.get(), next_byte(), buffered());
    end_ -= std::exchange(start_, 0);
    const size_t limit = data_length_ >= kLongSegment && data_left_ == 0 ? wanted : capacity_;
    pieces_[0] = {buffer_.get() + end_, limit - end_};
    size_t received = 0;
    if (const Result result = receive(1, limit - end_, received); result != kComplete) return result;
    end_ += received;
  }
  return kComplete;
}

Receiver::Result Receiver::read_header() {
  size_t length = kHeaderSize;
  if (buffered() < length + header_digest_size_) {
    if (const Result result = fill(length + header_digest_size_); result != kComplete) return result;
  }
  // Additional header segments are covered by the digest, and stay in the buffer.
  if (const size_t words = next_byte()[bhs::kAhsWords.kOffset]; words != 0) {
    length += 4 * words;
    if (const Result result = fill(length + header_digest_size_); result != kComplete) return result;
  }
  if (header_digest_size_ != 0) {
    Digest digest;
    digest.add({next_byte(), length});
    if (!digest.matches(next_byte() + length)) return kBadDigest;
  }
  __builtin_memcpy(header_.data(), next_byte(), kHeaderSize);
  start_ += length + header_digest_size_;
  data_left_ = data_length_ = load(header_, bhs::kDataLength);
  sink_ = {};
  digest_ = {};
  return kComplete;
}

void Receiver::drain_buffer() {
  std::span<const uint8_t> bytes(next_byte(), std::min<size_t>(buffered(), data_left_));
  start_ += bytes.size();
  data_left_ -= bytes.size();
  if (data_digest_size_ != 0) digest_.add(bytes);
  while (!bytes.empty()) {
    const std::span<uint8_t> piece = sink_.take(bytes.size());
    if (piece.empty()) return;
    __builtin_memcpy(piece.data(), bytes.data(), piece.size());
    bytes = bytes.subspan(piece.size());
  }
}

// The buffer is empty. If the pieces reach the segment's end, what follows it comes along into the buffer.
Receiver::Result Receiver::read_directly() {
  SgCursor scratch;
  Sink ahead = sink_.preview(scratch);
  size_t count = 0;
  size_t direct = 0;
  while (count < kMaxPieces - 1) {
    const std::span<uint8_t> piece = ahead.take(data_left_ - direct);
    if (piece.empty()) break;
    pieces_[count++] = {piece.data(), piece.size()};
    direct += piece.size();
  }
  if (direct == 0) return fill(1);

  size_t beyond = 0;
  if (direct == data_left_) {
    const size_t to_next_data = padding_after(data_length_) + data_digest_size_ + kHeaderSize + header_digest_size_;
    beyond = data_length_ >= kLongSegment ? to_next_data : capacity_;
    pieces_[count++] = {buffer_.get(), beyond};
  }
  size_t received = 0;
  if (const Result result = receive(count, direct + beyond, received); result != kComplete) return result;

  size_t placed = std::min(received, direct);
  start_ = 0;
  end_ = received - placed;
  data_left_ -= placed;
  while (placed != 0) {
    const std::span<uint8_t> piece = sink_.take(placed);
    if (data_digest_size_ != 0) digest_.add(piece);
    placed -= piece.size();
  }
  return kComplete;
}

Receiver::Result Receiver::read_segment() {
  while (data_left_ != 0) {
    if (buffered() != 0) {
      drain_buffer();
    } else if (const Result result = read_directly(); result != kComplete) {
      return result;
    }
  }
  const size_t padding = padding_after(data_length_);
  const size_t trailer = padding + data_digest_size_;
  if (trailer == 0) return kComplete;
  if (const Result result = fill(trailer); result != kComplete) return result;
  const uint8_t* bytes = next_byte();
  start_ += trailer;
  if (data_digest_size_ == 0) return kComplete;
  digest_.add({bytes, padding});
  return digest_.matches(bytes + padding) ? kComplete : kBadDigest;
}

}  // namespace scst::iscsi
