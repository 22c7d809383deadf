// SPDX-License-Identifier: GPL-2.0
// Counts of finished commands, and the text of a `statistics` file. The owner locks.
#pragma once

#include <scst/scst_config.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <new>

namespace scst {

class Command;

class Histogram {
 public:
  // Bucket N counts what took at most 16 << N microseconds and is in no lower one. The last has no bound.
  static constexpr size_t kBuckets = 22;
  static constexpr uint64_t kFirstBoundNs = 16'000;

  void observe(uint64_t ns) {
    ++counts_[std::min<size_t>(ns <= kFirstBoundNs ? 0 : std::bit_width((ns - 1) / kFirstBoundNs), kBuckets - 1)];
    total_ns_ += ns;
  }
  void add(const Histogram& other);
  void print(scst_text* out, const char* kind, const char* side) const;

 private:
  uint64_t total_ns_ = 0;
  std::array<uint64_t, kBuckets> counts_{};
};

class IoStatistics {
 public:
  // `bytes` have moved.
  void count(const Command& cmd, unsigned bytes);
  void count_reset() { ++events_[kResets]; }
  void add(const IoStatistics& other);
  void clear() { ::new (this) IoStatistics(); }  // in place: it is too large for a kernel stack
  void print(scst_text* out, unsigned queue_depth) const;

 private:
  enum Kind : uint8_t { kRead, kWrite, kOther, kKinds };
  enum Event : uint8_t { kBusy, kConflict, kTaskSetFull, kOtherStatus, kAborted, kResets, kCapped, kCappedNs, kEvents };
  struct Traffic {
    uint64_t commands = 0;
    uint64_t bytes = 0;
    Histogram store;
    Histogram transport;
  };

  static Kind kind_of(const Command& cmd);
  void count_failure(const Command& cmd);

  std::array<Traffic, kKinds> traffic_{};
  std::array<uint64_t, kEvents> events_{};
  std::array<uint64_t, 16> by_sense_key_{};
};

}  // namespace scst
