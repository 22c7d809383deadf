// SPDX-License-Identifier: GPL-2.0
#include "handlers/vdisk/os/gate.h"

#include <atomic>

#include "core/base/lock.hpp"
#include "core/base/memory.hpp"

struct os_gate {
  static constexpr uint64_t kClosed = uint64_t{1} << 63;

  std::atomic<uint64_t> state{kClosed};  // and the count of users
  scst::WaitQueue emptied{scst::lock_class<"vdisk.gate">};
};

os_gate* os_gate_create() { return scst::try_make<os_gate>(OS_MAY_SLEEP).release(); }

void os_gate_destroy(os_gate* gate) { scst::Destroy{}(gate); }

bool os_gate_enter(os_gate* gate) {
  if ((gate->state.fetch_add(1) & os_gate::kClosed) == 0) return true;
  os_gate_leave(gate);
  return false;
}

void os_gate_leave(os_gate* gate) {
  if (gate->state.fetch_sub(1) == os_gate::kClosed + 1) gate->emptied.wake_all();
}

void os_gate_open(os_gate* gate) { gate->state &= ~os_gate::kClosed; }

int os_gate_close(os_gate* gate, unsigned timeout_ms) {
  gate->state |= os_gate::kClosed;
  return gate->emptied.wait([gate] { return gate->state == os_gate::kClosed; }, timeout_ms, true);
}
