// SPDX-License-Identifier: GPL-2.0
// Parameter data of varying length, built on the stack.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <span>

#include "core/base/memory.hpp"

namespace scst::sbc {

class Reply : Pinned {
 public:
  // The longest is the Device Identification page, at 456 bytes.
  static constexpr size_t kCapacity = 512;

  // Each of these appends zeros, and returns them. No length depends on what an initiator sent.
  std::span<uint8_t> extend(uint8_t length) {
    if (length > kCapacity - size_) {
      os_warn("parameter data outgrew its buffer");
      size_ = 0;
    }
    size_ += length;
    return {bytes_.data() + size_ - length, length};
  }
  template <uint8_t Length>
  std::span<uint8_t, Length> extend() {
    return extend(Length).template first<Length>();
  }

  size_t size() const { return size_; }
  std::span<const uint8_t> bytes() const { return {bytes_.data(), size_}; }

 private:
  std::array<uint8_t, kCapacity> bytes_{};
  size_t size_ = 0;
};

}  // namespace scst::sbc
