// SPDX-License-Identifier: GPL-2.0
// The LUNs of copy_manager only say which devices take part in copies. The kernel numbers new ones by itself, so they
// are compared by device and not by number. A file without the target leaves them alone.
#pragma once

#include "tools/scstadmin/plan_devices.hpp"

namespace scstadmin {

inline constexpr const char* kCopyManager = "copy_manager";

void plan_copy_manager(const Configuration& wanted, const LiveState& live, const DeviceOutlook& devices,
                       PlanDraft& draft);

}  // namespace scstadmin
