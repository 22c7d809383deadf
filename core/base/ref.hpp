// SPDX-License-Identifier: GPL-2.0
// Shared ownership, counted inside the object.
#pragma once

#include <atomic>
#include <cstdint>
#include <utility>

#include "core/base/memory.hpp"

namespace scst {

// Starts with one reference. T may hide on_last_put() to do more than destroy itself.
template <typename T>
class RefCounted : Pinned {
 public:
  void get() {
    if (count_.fetch_add(1, std::memory_order_relaxed) <= 0) os_warn("reference to a dead object");
  }
  // For an object found through a pointer that holds no reference. Fails once the last one has gone.
  [[nodiscard]] bool try_get() {
    int32_t count = count_.load(std::memory_order_relaxed);
    while (count > 0 && !count_.compare_exchange_weak(count, count + 1, std::memory_order_relaxed)) {
    }
    return count > 0;
  }
  void put() {
    const int32_t before = count_.fetch_sub(1, std::memory_order_acq_rel);
    if (before == 1) static_cast<T*>(this)->on_last_put();
    if (before <= 0) os_warn("reference dropped twice");
  }
  void on_last_put() { Destroy{}(static_cast<T*>(this)); }

 private:
  std::atomic<int32_t> count_{1};
};

template <typename T>
class Ref {
 public:
  Ref() = default;
  explicit Ref(T* object) : object_(object) {
    if (object_ != nullptr) object_->get();
  }
  // Takes over a reference that the caller has.
  static Ref adopt(T* object) {
    Ref ref;
    ref.object_ = object;
    return ref;
  }
  Ref(const Ref& other) : Ref(other.object_) {}
  Ref(Ref&& other) noexcept : object_(other.release()) {}
  Ref& operator=(Ref other) noexcept {
    std::swap(object_, other.object_);
    return *this;
  }
  ~Ref() { reset(); }

  void reset() {
    if (T* object = release()) object->put();
  }
  // Hands the reference to the caller.
  T* release() { return std::exchange(object_, nullptr); }
  T* get() const { return object_; }
  T* operator->() const { return object_; }
  T& operator*() const { return *object_; }
  explicit operator bool() const { return object_ != nullptr; }

 private:
  T* object_ = nullptr;
};

template <typename T, typename... Args>
[[nodiscard]] Ref<T> try_make_ref(os_alloc_mode mode, Args&&... args) {
  return Ref<T>::adopt(try_make<T>(mode, std::forward<Args>(args)...).release());
}

}  // namespace scst
