// SPDX-License-Identifier: GPL-2.0
// REPORT and SET TARGET PORT GROUPS (SPC-4 6.37 and 6.45).
#pragma once

#include "core/scsi/operations.hpp"

namespace scst {

bool offers_alua(const Command& cmd);
bool offers_explicit_alua(const Command& cmd);
Progress report_port_groups(Command& cmd);
Progress set_port_groups(Command& cmd);

}  // namespace scst
