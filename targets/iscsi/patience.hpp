// SPDX-License-Identifier: GPL-2.0
// Decides whether waking a worker should preempt the running task.
//
// When that task is the one that makes the work (an initiator on this host, or a store's worker), preempting it
// costs two context switches and a TCP round for each command, and waiting gathers a batch for free. When it is
// any other task, or when no more commands are coming, waiting only adds latency. So a worker is patient only while
// its neighbours wake it and batches do form. Whether they would form can be learnt only by trying.
#pragma once

#include <algorithm>

namespace scst::iscsi {

class Patience {
 public:
  static constexpr unsigned kLeanRoundsAllowed = 8;
  static constexpr unsigned kShortestPause = 16;
  static constexpr unsigned kLongestPause = 1024;

  bool patient() const { return credit_ > 0; }

  // A round lasts from a wake-up to the next sleep. A neighbour is a task on the worker's CPU that made the work.
  void end_round(bool woken_by_neighbour, unsigned commands) {
    if (!woken_by_neighbour) {
      credit_ = streak_ = 0;
    } else if (!patient()) {
      if (++streak_ >= pause_) begin_trial();
    } else if (commands > 1) {
      credit_ = kLeanRoundsAllowed;
      pause_ = kShortestPause;
    } else {
      --credit_;
    }
  }

 private:
  void begin_trial() {
    credit_ = kLeanRoundsAllowed;
    streak_ = 0;
    pause_ = std::min(2 * pause_, kLongestPause);
  }

  unsigned credit_ = 0;
  unsigned streak_ = 0;
  unsigned pause_ = kShortestPause;
};

}  // namespace scst::iscsi
