// SPDX-License-Identifier: GPL-2.0
// Asymmetric access (SPC-4 5.15), as one nexus sees it.
#pragma once

#include <cstdint>

namespace scst {

// The values are those on the wire.
enum class AccessState : uint8_t {
  kOptimized = 0,
  kNonOptimized = 1,
  kStandby = 2,
  kUnavailable = 3,
  kOffline = 0xe,
  kTransitioning = 0xf,
};

// Small enough to be read and written in one atomic step.
struct alignas(4) PortView {
  uint16_t group_id = 0;
  AccessState state = AccessState::kOptimized;
  bool in_group = false;
};

}  // namespace scst
