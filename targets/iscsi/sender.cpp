// SPDX-License-Identifier: GPL-2.0
#include "targets/iscsi/sender.hpp"

#include <algorithm>

#include "core/base/errno.hpp"

namespace scst::iscsi {

void Sender::add_copy(std::span<const uint8_t> bytes) {
  uint8_t* copy = &arena_[used_];
  used_ += bytes.size();
  std::copy(bytes.begin(), bytes.end(), copy);
  add({copy, bytes.size()});
}

void Sender::seal(HeaderSpan header) {
  if (header_digest_size_ != 0) {
    Digest digest;
    digest.add(header);
    digest.write(header.data() + kHeaderSize);
  }
  const size_t padding = padding_after(data_length_);
  if (data_length_ == 0 || padding + data_digest_size_ == 0) return;
  uint8_t* trailer = claim(padding + data_digest_size_);
  std::fill_n(trailer, padding, 0);
  if (data_digest_size_ == 0) return;
  digest_.add({trailer, padding});
  digest_.write(trailer + padding);
}

void Sender::consume(size_t length) {
  while (length >= pieces_[first_].length) length -= pieces_[first_++].length;
  pieces_[first_].data += length;
  pieces_[first_].length -= length;
}

Sender::Result Sender::flush() {
  while (first_ < count_) {
    // One call takes a run of pieces that are all lent, or all to be copied.
    const bool lent = lent_[first_];
    size_t end = first_;
    size_t length = 0;
    while (end < count_ && lent_[end] == lent) length += pieces_[end++].length;

    const unsigned flags = (lent ? ISCSI_SEND_LENT : 0) | (end < count_ ? ISCSI_SEND_MORE : 0);
    const long sent = iscsi_socket_send(socket_, &pieces_[first_], end - first_, length, flags);
    if (sent <= 0) return sent == -EAGAIN ? kWouldBlock : kEnded;
    total_ += sent;
    if (static_cast<size_t>(sent) == length) {
      first_ = end;
    } else {
      consume(sent);
    }
  }
  first_ = count_ = used_ = 0;
  return kComplete;
}

}  // namespace scst::iscsi
