// SPDX-License-Identifier: GPL-2.0
// PERSISTENT RESERVE IN and OUT (SPC-4 6.15 and 6.16).
#pragma once

#include "core/scsi/operations.hpp"

namespace scst {

Progress persistent_reserve_in(Command& cmd);
Progress persistent_reserve_out(Command& cmd);

}  // namespace scst
