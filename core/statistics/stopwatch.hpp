// SPDX-License-Identifier: GPL-2.0
// Where one command's time goes. Waits for memory and for older commands are in none of the figures.
#pragma once

#include <cstdint>

#include "core/os/os.h"

namespace scst {

class Stopwatch {
 public:
  void start() { mark_ns_ = os_now_ns(); }
  void start_execution() {
    start();
    executed_ = true;
  }
  // Each of these ends the interval since the last call, and begins the next.
  void end_wait_for_caps() { capped_ns_ = lap(); }
  void end_transport() { transport_ns_ += lap(); }
  void end_task() { store_ns_ = lap(); }

  bool has_executed() const { return executed_; }
  uint64_t store_ns() const { return store_ns_; }  // if it has executed
  uint64_t transport_ns() const { return transport_ns_; }
  uint64_t capped_ns() const { return capped_ns_; }

 private:
  uint64_t lap() {
    const uint64_t before = mark_ns_;
    start();
    return mark_ns_ > before ? mark_ns_ - before : 0;
  }

  uint64_t mark_ns_ = 0;
  uint64_t store_ns_ = 0;
  uint64_t transport_ns_ = 0;
  uint64_t capped_ns_ = 0;
  bool executed_ = false;
};

}  // namespace scst
