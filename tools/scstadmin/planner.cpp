// SPDX-License-Identifier: GPL-2.0
#include "tools/scstadmin/planner.hpp"

#include "tools/scstadmin/plan_attributes.hpp"
#include "tools/scstadmin/plan_copy_manager.hpp"
#include "tools/scstadmin/plan_device_groups.hpp"
#include "tools/scstadmin/plan_devices.hpp"
#include "tools/scstadmin/plan_targets.hpp"
#include "tools/scstadmin/spelling.hpp"
#include "tools/scstadmin/text.hpp"

namespace scstadmin {
namespace {

void report_absent_drivers(const Configuration& wanted, const LiveState& live, const PlanOptions& options,
                           Findings& findings) {
  for (const auto& [name, driver] : wanted.drivers) {
    if (live.drivers.contains(name)) continue;
    const std::string cause =
        concat("target driver ", name, " is not loaded", suggestion_among(name, live.drivers, findings));
    if (options.drivers_may_be_absent) {
      findings.warning(driver.line, cause);
    } else {
      findings.error(driver.line, cause);
    }
  }
}

void plan_root(const Configuration& wanted, const LiveState& live, const DeviceOutlook& devices, PlanDraft& draft) {
  Steps steps;
  for (const Step& step : plan_settings({"SCST", live.path, &live}, wanted.attributes, draft.findings())) {
    // It is checked when the first device joins the cluster.
    step.action.path.ends_with("cluster_name") ? draft.append(Phase::kClusterName, {step}) : steps.push_back(step);
  }
  if (devices.late.empty()) {
    draft.append(Phase::kRoot, steps);
  } else if (!steps.empty()) {
    draft.rehearse(steps);
    draft.append(Phase::kLateRoot, steps);
  }
}

}  // namespace

Plan make_plan(const Configuration& wanted, const LiveState& live, const PlanOptions& options, Host& host,
               Findings& findings) {
  PlanDraft draft(options.removals, findings);
  report_absent_drivers(wanted, live, options, findings);
  const DeviceOutlook devices = plan_devices(wanted, live, host, draft);
  plan_targets(wanted, live, devices, draft);
  plan_copy_manager(wanted, live, devices, draft);
  plan_device_groups(wanted, live, devices, draft);
  plan_root(wanted, live, devices, draft);
  return std::move(draft).finish();
}

Configuration cleared_configuration(const LiveState& live) {
  Configuration cleared;
  for (const auto& [name, live_driver] : live.drivers) {
    Driver& driver = cleared.drivers[name];
    if (live_driver.reads("enabled", "1")) driver.attributes["enabled"] = {{"0"}};
    // A target that cannot be removed is listed empty, which disables it.
    for (const auto& [target_name, target] : live_driver.targets) {
      if (!live_driver.creates_targets || target.hardware()) driver.targets[target_name] = Target();
    }
  }
  return cleared;
}

}  // namespace scstadmin
