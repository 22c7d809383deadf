// SPDX-License-Identifier: GPL-2.0
// All that a command needs to know of persistent reservations. Each nexus has its own copy, so none takes a lock.
#pragma once

#include <cstdint>

namespace scst {

// The first three are not restricted.
enum class Standing : uint8_t {
  kNoRegistrations,
  kNoReservation,
  kFavoured,  // the holder, or a registrant under a type that admits them
  kMayOnlyRead,
  kLockedOut,
  kUnsettled,  // the cluster is recovering
  kUnknown,    // the saved state could not be read, or the cluster cannot be reached
};

}  // namespace scst
