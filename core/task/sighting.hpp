// SPDX-License-Identifier: GPL-2.0
// What a session's watchdog has seen of a command. All times are the watchdog's, and so up to one of its ticks late.
// The session locks.
#pragma once

#include <algorithm>
#include <cstdint>

namespace scst {

// Whom or what a command is waiting for.
enum class Holder : uint8_t { kCore, kOrder, kCap, kMemory, kTransport, kHandler };

constexpr const char* name_of(Holder holder) {
  constexpr const char* kNames[] = {"core", "task_set", "cap", "memory", "transport", "store"};
  return kNames[static_cast<uint8_t>(holder)];
}

struct Sighting {
  uint64_t age_ms(uint64_t now_ms) const { return now_ms - std::min(since_ms, now_ms); }

  uint64_t since_ms = 0;          // with this holder and without progress; 0 until it has been seen
  uint64_t aborted_since_ms = 0;  // with this holder; 0 until it has been seen aborted
  Holder holder = Holder::kCore;
  uint8_t progress = 0;
  bool late = false;
};

}  // namespace scst
