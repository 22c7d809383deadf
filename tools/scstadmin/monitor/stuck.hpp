// SPDX-License-Identifier: GPL-2.0
// The listings stuck_devices and stuck_commands.
#pragma once

#include "tools/scstadmin/monitor/record.hpp"

namespace scstadmin {

struct StuckListing {
  std::vector<Record> lines;
  uint64_t left_out = 0;  // for want of room
};

StuckListing read_stuck(ControlTree& tree, const std::string& file);

}  // namespace scstadmin
