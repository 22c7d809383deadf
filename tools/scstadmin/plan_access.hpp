// SPDX-License-Identifier: GPL-2.0
#pragma once

#include "tools/scstadmin/plan_attributes.hpp"
#include "tools/scstadmin/plan_devices.hpp"

namespace scstadmin {

struct TargetSubject {
  Subject subject;
  const LiveTarget* live = nullptr;
  bool serving = false;  // Initiators are logged in, or could log in.
};

// Plans who sees what through one target: its LUNs, groups and initiators.
void plan_access(const TargetSubject& target, const Target& wanted, const DeviceOutlook& devices, PlanDraft& draft);

}  // namespace scstadmin
