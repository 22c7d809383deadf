// SPDX-License-Identifier: GPL-2.0
// An intrusive hash table of objects by their name(). Insertion cannot fail: without memory to grow, the chains
// get longer. It may sleep.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>
#include <utility>

#include "core/base/memory.hpp"

namespace scst {

template <typename T>
class Indexed {
 private:
  template <typename>
  friend class NameIndex;

  T* next_in_bucket_ = nullptr;
};

template <typename T>
class NameIndex : Pinned {
 public:
  ~NameIndex() { os_free(table_); }

  T* find(std::string_view name) {
    T* item = bucket(name);
    while (item != nullptr && item->name() != name) item = next(*item);
    return item;
  }

  template <typename Visit>
  void for_each(Visit visit) {
    for (T* item : buckets()) {
      for (; item != nullptr; item = next(*item)) visit(*item);
    }
  }

  void insert(T& item) {
    if (++count_ > 8 * size_) grow();
    link(item);
  }

  void remove(T& item) {
    T** slot = &bucket(item.name());
    while (*slot != &item) slot = &next(**slot);
    *slot = next(item);
    if (--count_ != 0) return;
    os_free(std::exchange(table_, nullptr));
    size_ = 1;
  }

 private:
  static T*& next(Indexed<T>& item) { return item.next_in_bucket_; }
  std::span<T*> buckets() { return {table_ != nullptr ? table_ : &only_bucket_, size_}; }

  T*& bucket(std::string_view name) {
    uint64_t hash = 0xcbf29ce484222325;  // FNV-1a
    for (const char letter : name) hash = (hash ^ static_cast<uint8_t>(letter)) * 0x100000001b3;
    return buckets()[(hash ^ hash >> 32) & (buckets().size() - 1)];
  }

  void link(T& item) { next(item) = std::exchange(bucket(item.name()), &item); }
  void relink(T* chain) {
    while (chain != nullptr) link(*std::exchange(chain, next(*chain)));
  }

  void grow() {
    void* const larger = os_alloc(size_t{8} * size_ * sizeof(void*), OS_MAY_SLEEP);
    if (larger == nullptr) return;
    const std::span<T*> old = buckets();
    T** const old_table = std::exchange(table_, static_cast<T**>(larger));
    size_ *= 8;
    for (T*& chain : old) relink(std::exchange(chain, nullptr));
    os_free(old_table);
  }

  // Small, since each node of the configuration tree has one.
  T* only_bucket_ = nullptr;
  T** table_ = nullptr;
  uint32_t size_ = 1;
  uint32_t count_ = 0;
};

}  // namespace scst
