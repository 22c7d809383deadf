// SPDX-License-Identifier: GPL-2.0
// The running task, however the process starts its threads.
#include <unistd.h>

#include <atomic>

#include "core/os/os.h"

unsigned os_begin_serving_reclaim() { return 0; }
void os_end_serving_reclaim(unsigned /*changes*/) {}

uint64_t os_current_task_id() {
  static std::atomic<uint64_t> last;
  static thread_local const uint64_t id = ++last;
  return id;
}

int os_current_pid() { return gettid(); }

// A process has no block layer to plug.
void os_io_plug_begin(os_io_plug* /*plug*/) {}
void os_io_plug_end(os_io_plug* /*plug*/) {}
