// SPDX-License-Identifier: GPL-2.0
// An array of plain values that needs no allocation while it is short.
#pragma once

#include <array>
#include <span>

#include "core/base/memory.hpp"

namespace scst::pollmode {

template <typename T>
class SmallArray : Pinned {
 public:
  SmallArray() {}  // not "= default": the elements need no clearing

  // The old elements are lost. Empty without memory.
  std::span<T> make(size_t count) {
    if (count <= few_.size()) return {few_.data(), count};
    many_.reset(static_cast<T*>(os_alloc(count * sizeof(T), OS_ATOMIC)));
    return {many_.get(), many_ ? count : 0};
  }

 private:
  std::array<T, 8> few_;
  Owned<T> many_;
};

}  // namespace scst::pollmode
