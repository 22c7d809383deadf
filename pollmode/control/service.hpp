// SPDX-License-Identifier: GPL-2.0
// The start and the end of the whole target.
#pragma once

#include <scst/poll/runtime.h>

#include <atomic>

namespace scst::pollmode {

// The program's ports, loop adapters and disks, which must go before the target does.
inline constinit std::atomic<unsigned> registrations{0};

// Throws unless it can stand in scst.conf as it is. `what` has the name.
void check_name(const char (&name)[SCTGT_NAME_LEN], const char* what);

}  // namespace scst::pollmode
