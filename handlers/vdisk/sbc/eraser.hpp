// SPDX-License-Identifier: GPL-2.0
// Erases a whole disk in the background, for FORMAT UNIT and SANITIZE. It outlives the command that began it: neither
// an abort nor a reset stops it (SBC-3 4.11.2).
#pragma once

#include <atomic>
#include <cstdint>

#include "core/base/lock.hpp"
#include "core/base/work.hpp"
#include "handlers/vdisk/sbc/blocking_io.hpp"
#include "handlers/vdisk/sbc/command.hpp"
#include "handlers/vdisk/sbc/range_lock.hpp"

namespace scst::sbc {

class Eraser final : RangeLock::Claim {
 public:
  struct Order {
    bool sanitize = false;      // otherwise it is a format
    bool unrestricted = false;  // after a failure, exit_failure() will do
    bool immediate = false;     // the command does not wait for the end
    unsigned overwrites = 0;    // with 0, the blocks are zeroed, and unmapped if the disk is thin
    bool invert = false;        // the pattern, between overwrites
  };

  Eraser(Disk& disk, const WorkQueue& queue) : disk_(disk), queue_(queue) {}

  // Takes the pattern, if there are overwrites. Returns true if it keeps the command, to finish it later; otherwise
  // the command is over, well or badly.
  [[nodiscard]] bool start(const Order& order, Buffer& pattern, Command command) EXCLUDES(lock_);
  // True if it was keeping the command, which is now the caller's.
  [[nodiscard]] bool give_up(Command command) EXCLUDES(lock_);
  // Whether a sanitize has failed that only a successful one can make up for.
  bool restricted() const EXCLUDES(lock_);
  // Ends the state that a failed sanitize has left. False if that is restricted.
  [[nodiscard]] bool exit_failure() EXCLUDES(lock_);
  // Of 65536.
  uint16_t progress() const { return progress_; }
  // Once the disk has no commands, and before its store goes. Waits for one piece at most.
  void shut_down();

 private:
  void granted() override { work_.queue(queue_); }
  void run() EXCLUDES(lock_);
  int erase(const BlockingIo& io, const Order& order);
  void finish(int error) EXCLUDES(lock_);

  Disk& disk_;
  const WorkQueue& queue_;
  Work work_{this, calls<&Eraser::run>};
  Buffer pattern_;  // the work's, while it is under way
  std::atomic<uint16_t> progress_{0};
  std::atomic<bool> shutting_down_{false};

  // Also covers changes of the disk's conditions that tell of erasing.
  mutable SpinLock lock_{lock_class<"vdisk.eraser">};
  Order order_ GUARDED_BY(lock_);
  Command waiting_ GUARDED_BY(lock_){nullptr};
};

}  // namespace scst::sbc
