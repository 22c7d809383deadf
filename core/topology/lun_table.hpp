// SPDX-License-Identifier: GPL-2.0
// From LUNs to pointers, in two levels, so that a lookup is two loads and few LUNs cost little memory.
// The caller locks, except that reserve() may run beside readers.
#pragma once

#include <scst/scst_const.h>

#include <array>
#include <atomic>
#include <utility>

#include "core/base/memory.hpp"

namespace scst {

template <typename T>
class LunTable : Pinned {
 public:
  static constexpr unsigned kEnd = SCST_MAX_LUN + 1;

  ~LunTable() {
    for (Leaf* const leaf : leaves_) os_free(leaf);
  }

  T* find(unsigned lun) const {
    const Leaf* const leaf = lun < kEnd ? leaf_of(lun) : nullptr;
    return leaf != nullptr ? (*leaf)[lun % kLeafSize] : nullptr;
  }

  // The first LUN in use from `lun` on, or kEnd.
  unsigned next(unsigned lun) const {
    while (lun < kEnd && find(lun) == nullptr) lun = leaf_of(lun) != nullptr ? lun + 1 : (lun | (kLeafSize - 1)) + 1;
    return lun;
  }
  bool empty() const { return next(0) == kEnd; }

  // Makes room, so that exchange() cannot fail. Sleeps.
  [[nodiscard]] bool reserve(unsigned lun) {
    if (leaf_of(lun) == nullptr) leaves_[lun / kLeafSize] = try_make<Leaf>(OS_MAY_SLEEP).release();
    return leaf_of(lun) != nullptr;
  }

  T* exchange(unsigned lun, T* entry) {
    if (entry == nullptr && find(lun) == nullptr) return nullptr;
    return std::exchange((*leaf_of(lun))[lun % kLeafSize], entry);
  }

 private:
  static constexpr unsigned kLeafSize = 256;
  using Leaf = std::array<T*, kLeafSize>;

  Leaf* leaf_of(unsigned lun) const { return leaves_[lun / kLeafSize].load(std::memory_order_acquire); }

  std::array<std::atomic<Leaf*>, kEnd / kLeafSize> leaves_{};
};

}  // namespace scst
