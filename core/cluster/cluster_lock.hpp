// SPDX-License-Identifier: GPL-2.0
// One of a device's locks in the lock manager. Nothing here fails: a server that gave up halfway would stop the
// others, so it tries until it succeeds or is fenced. One thread at a time may use a lock.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <string_view>

#include "core/base/lock.hpp"
#include "core/cluster/lock_manager.h"

namespace scst::cluster {

void pause(unsigned duration_ms);
void pause_after_failure(const char* what);

template <typename Attempt>
void insist(const char* what, Attempt attempt) {
  while (!attempt()) pause_after_failure(what);
}

// What makes devices on different servers one.
class UnitName {
 public:
  // A long one is shortened, and ends with its checksum.
  explicit UnitName(std::span<const uint8_t> id);
  std::span<const uint8_t> bytes() const { return {bytes_.data(), length_}; }
  bool operator==(const UnitName&) const = default;

 private:
  std::array<uint8_t, OS_LOCK_NAME_SIZE - 9> bytes_{};
  size_t length_;
};

// A lock's name is this letter, a number of eight bytes, and the unit's name.
enum class LockKind : uint8_t {
  kToken = 't',
  kPage = 'p',
  kBell = 'b',
  kGate = 'g',
  kPresence = 'm',
  kBlocks = 'c',
};

class ClusterLock : Pinned {
 public:
  ~ClusterLock() { close(); }

  // `wanted` is as for os_lock_manager::open().
  void open(const UnitName& unit, LockKind kind, uint64_t number = 0, void (*wanted)(void*) = nullptr,
            void* arg = nullptr);
  void close();
  bool is_open() const { return lock_ != nullptr; }

  void take() { convert(OS_LOCK_EXCLUSIVE, true); }
  void share() { convert(OS_LOCK_SHARED, true); }
  [[nodiscard]] bool try_share() { return convert(OS_LOCK_SHARED, false); }
  void release() { convert(OS_LOCK_NONE, true); }

 protected:
  uint8_t* value_ = nullptr;

 private:
  bool convert(os_lock_mode mode, bool wait);

  os_cluster_lock* lock_ = nullptr;
};

// take() reads the value, and release() then writes it.
class ValueLock : public ClusterLock {
 public:
  ValueLock() { value_ = value.data(); }
  ~ValueLock() { close(); }

  std::array<uint8_t, OS_LOCK_VALUE_SIZE> value{};
};

}  // namespace scst::cluster
