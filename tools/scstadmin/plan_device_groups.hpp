// SPDX-License-Identifier: GPL-2.0
// Planning for ALUA: device groups, their target groups, and the members of both.
#pragma once

#include "tools/scstadmin/plan_devices.hpp"

namespace scstadmin {

void plan_device_groups(const Configuration& wanted, const LiveState& live, const DeviceOutlook& devices,
                        PlanDraft& draft);

}  // namespace scstadmin
