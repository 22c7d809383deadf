// SPDX-License-Identifier: GPL-2.0
// A growable array whose growth can fail. Growing may sleep.
#pragma once

#include <algorithm>
#include <cstddef>
#include <utility>

#include "core/base/memory.hpp"

namespace scst {

template <typename T>
class Vector {
 public:
  Vector() = default;
  Vector(Vector&& other) noexcept { swap(other); }
  Vector& operator=(Vector&& other) noexcept {
    swap(other);
    return *this;
  }
  ~Vector() {
    clear();
    os_free(items_);
  }

  [[nodiscard]] bool reserve(size_t capacity) {
    static_assert(alignof(T) <= 8);
    if (capacity <= capacity_) return true;
    size_t bytes = 0;
    if (__builtin_mul_overflow(capacity, sizeof(T), &bytes)) return false;  // NOLINT(bugprone-sizeof-expression)
    T* items = static_cast<T*>(os_alloc(bytes, OS_MAY_SLEEP));
    if (items == nullptr) return false;
    std::uninitialized_move(begin(), end(), items);
    std::destroy(begin(), end());
    os_free(std::exchange(items_, items));
    capacity_ = capacity;
    return true;
  }
  // Only grows. New elements are value-initialised.
  [[nodiscard]] bool resize(size_t size) {
    if (!reserve(size)) return false;
    while (size_ < size) ::new (items_ + size_++) T();
    return true;
  }
  // After this, one push_back() cannot fail.
  [[nodiscard]] bool make_room() { return size_ < capacity_ || reserve(std::max<size_t>(4, 2 * capacity_)); }
  [[nodiscard]] bool push_back(T item) {
    if (!make_room()) return false;
    ::new (items_ + size_++) T(std::move(item));
    return true;
  }
  // After make_room(). For elements too large to pass through the stack.
  T& emplace_back() { return *::new (items_ + size_++) T(); }
  template <typename Test>
  void erase_if(Test test) {
    T* const kept_end = std::remove_if(begin(), end(), test);
    std::destroy(kept_end, end());
    size_ = kept_end - begin();
  }
  void erase(T* position) {
    std::move(position + 1, end(), position);
    std::destroy_at(items_ + --size_);
  }
  void clear() {
    std::destroy(begin(), end());
    size_ = 0;
  }
  void swap(Vector& other) noexcept {
    std::swap(items_, other.items_);
    std::swap(size_, other.size_);
    std::swap(capacity_, other.capacity_);
  }

  size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }
  T* data() const { return items_; }
  T* begin() const { return items_; }
  T* end() const { return items_ + size_; }
  T& operator[](size_t index) const { return items_[index]; }

 private:
  T* items_ = nullptr;
  size_t size_ = 0;
  size_t capacity_ = 0;
};

}  // namespace scst
