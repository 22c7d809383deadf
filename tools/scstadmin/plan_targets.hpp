// SPDX-License-Identifier: GPL-2.0
#pragma once

#include "tools/scstadmin/plan_devices.hpp"

namespace scstadmin {

// Plans the target drivers and all that is in them.
void plan_targets(const Configuration& wanted, const LiveState& live, const DeviceOutlook& devices, PlanDraft& draft);

}  // namespace scstadmin
