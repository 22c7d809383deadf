// SPDX-License-Identifier: GPL-2.0
// Command numbering (RFC 7143 4.2.2.1). Each numbered request takes a place in the window until it is released.
#pragma once

#include "targets/iscsi/pdu.hpp"

namespace scst::iscsi {

class CommandWindow {
 public:
  enum Verdict : uint8_t { kInOrder, kOutside, kAfterGap };

  void open(uint32_t first, uint32_t size) {
    expected_ = first;
    announced_ = limit_ = first + size - 1;
  }

  bool contains(uint32_t number) const { return number - expected_ < limit_ + 1 - expected_; }
  // Only kInOrder takes a place.
  Verdict admit(uint32_t number) {
    if (!contains(number)) return kOutside;
    if (number != expected_) return kAfterGap;
    ++expected_;
    return kInOrder;
  }
  void release() { ++limit_; }

  void announce(HeaderSpan header) {
    store(header, bhs::kExpCmdSn, expected_);
    store(header, bhs::kMaxCmdSn, limit_);
    announced_ = limit_;
  }
  // Whether there is room that the initiator has not been told of.
  bool has_news() const { return announced_ != limit_; }

 private:
  uint32_t expected_ = 0;
  uint32_t limit_ = 0;
  uint32_t announced_ = 0;
};

}  // namespace scst::iscsi
