// SPDX-License-Identifier: GPL-2.0
#include <chrono>

#include "core/cluster/posix/host.hpp"

const os_lock_manager* os_lock_manager_get() { return scst::posix::lock_manager; }
void os_lock_manager_put() {}

uint64_t os_wall_clock_ms() {
  return std::chrono::system_clock::now().time_since_epoch() / std::chrono::milliseconds(1);
}
