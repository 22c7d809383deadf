// SPDX-License-Identifier: GPL-2.0
// A handler's parse() and exec() for a disk.
#pragma once

#include <scst/scst_handler.h>

#include "handlers/vdisk/sbc/disk.hpp"

namespace scst::sbc {

// Never sleeps.
int parse(const Disk& disk, scst_cmd* cmd);
int exec(Disk& disk, scst_cmd* cmd);

}  // namespace scst::sbc
