// SPDX-License-Identifier: GPL-2.0
// Compares the wanted state with the running one. Planning writes nothing.
#pragma once

#include "tools/scstadmin/host.hpp"
#include "tools/scstadmin/live_state.hpp"
#include "tools/scstadmin/plan_draft.hpp"

namespace scstadmin {

struct PlanOptions {
  Removals removals = Removals::kReport;
  // A check may come before the start-up script that loads the driver.
  bool drivers_may_be_absent = false;
};

// What `findings` calls an error is left out of the plan.
Plan make_plan(const Configuration& wanted, const LiveState& live, const PlanOptions& options, Host& host,
               Findings& findings);

// The configuration that, applied with removals, leaves nothing exported and nothing enabled.
Configuration cleared_configuration(const LiveState& live);

}  // namespace scstadmin
