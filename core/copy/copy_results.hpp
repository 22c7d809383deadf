// SPDX-License-Identifier: GPL-2.0
// How a session's copies with a list identifier are getting on, for RECEIVE COPY RESULTS.
#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include "core/base/lock.hpp"

namespace scst {

struct CopyResult {
  // The values are those on the wire.
  enum class Status : uint8_t { kRunning, kSucceeded, kFailed, kUnused };

  uint16_t lun = 0;
  uint8_t list_id = 0;
  Status status = Status::kUnused;
  uint16_t segments = 0;
  uint64_t bytes = 0;
};

class CopyResults : Pinned {
 public:
  static constexpr size_t kSlots = 16;

  // Returns 0, or the sense with which to refuse the copy.
  uint32_t begin(const CopyResult& result) EXCLUDES(lock_);
  void update(const CopyResult& result) EXCLUDES(lock_);
  // A finished copy's result is forgotten once it has been read.
  std::optional<CopyResult> read(uint16_t lun, uint8_t list_id) EXCLUDES(lock_);

 private:
  CopyResult* find(uint16_t lun, uint8_t list_id) REQUIRES(lock_);

  SpinLock lock_{lock_class<"scst.copy_results">};
  std::array<CopyResult, kSlots> slots_ GUARDED_BY(lock_);
  size_t next_ GUARDED_BY(lock_) = 0;
};

}  // namespace scst
