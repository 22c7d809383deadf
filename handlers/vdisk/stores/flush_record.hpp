// SPDX-License-Identifier: GPL-2.0
// Remembers that a flush has failed.
//
// When writing back fails, the host drops the data and tells one fsync(); the next one succeeds. So the first error
// is kept for good. And a flush that succeeds waits for those that ran beside it, since one of them may have been
// told of this one's loss and not have recorded it yet.
#pragma once

#include <atomic>
#include <cstdint>

#include "core/base/list.hpp"
#include "core/base/lock.hpp"

namespace scst::vdisk {

class FlushRecord : Pinned {
 public:
  // Calls sync(), which returns 0 or a negative errno, and returns the first error that there has ever been.
  template <typename Sync>
  int run(Sync sync) EXCLUDES(lock_) {
    Flush flush;
    begin(flush);
    return end(flush, sync());
  }

  int error() const { return error_.load(std::memory_order_relaxed); }

 private:
  struct Flush : Link<> {
    uint64_t ticket = 0;
  };

  void begin(Flush& flush) EXCLUDES(lock_);
  int end(Flush& flush, int result) EXCLUDES(lock_);
  bool ended_before(uint64_t ticket) EXCLUDES(lock_);

  SpinLock lock_{lock_class<"vdisk.flushes">};
  List<Flush> running_ GUARDED_BY(lock_);  // by ticket
  uint64_t next_ticket_ GUARDED_BY(lock_) = 0;
  std::atomic<int> error_{0};  // written under lock_
  WaitQueue ended_{lock_class<"vdisk.flushes.ended">};
};

}  // namespace scst::vdisk
