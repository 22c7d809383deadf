// SPDX-License-Identifier: GPL-2.0
// A plan under construction. Its parts are found object by object, but must run phase by phase.
#pragma once

#include <map>

#include "tools/scstadmin/findings.hpp"
#include "tools/scstadmin/plan.hpp"

namespace scstadmin {

enum class Phase : uint8_t {
  // What the kernel may refuse, starting with what no initiator can see.
  kClusterName,
  kCopyManager,  // Before new devices take LUN numbers there by themselves.
  kNewDevices,
  kUnseenAccess,  // New targets and groups, and the LUNs and initiators of targets that serve nobody yet.
  kRoot,          // After the devices: their default identities must not depend on this run's setup_id.
  kSettings,
  kDeviceSettings,
  kLeaveDeviceGroups,
  kDeviceGroups,  // Before the LUNs, so that a standby path is never seen as active.

  // What initiators notice. The new is added before the old goes, so that nobody falls through a gap.
  kDisable,
  kDisabledSettings,
  kLuns,
  kInitiators,
  kRemoveInitiators,
  kRemoveAccess,
  kRemoveDevices,

  // What needs a name, store or number that a removal has set free.
  kLateDevices,
  kLateDeviceGroups,
  kLateLuns,
  kFreePortNumbers,
  kLatePortNumbers,
  kLateRoot,

  kEnableTargets,
  kEnableDrivers,
};

// kIgnore is for a configuration that describes only an addition.
enum class Removals : uint8_t { kReport, kMake, kIgnore };

class PlanDraft {
 public:
  PlanDraft(Removals removals, Findings& findings) : removals_(removals), findings_(findings) {}

  [[nodiscard]] bool forced() const { return removals_ == Removals::kMake; }
  Findings& findings() { return findings_; }

  // Whether a change that needs -force is to be made. If not, tells the user what it would be.
  bool permits(int line, const std::string& description);

  // The result is valid until the next call.
  Step& add(Phase phase, int line, std::string description, Action action, Actions undo = {});
  void append(Phase phase, Steps steps);
  void rehearse(Steps steps) { rehearsals_.push_back(std::move(steps)); }

  Plan finish() &&;

 private:
  Removals removals_;
  Findings& findings_;
  std::map<Phase, Steps> phases_;
  std::vector<Steps> rehearsals_;
  bool removes_ = false;
};

Step make_step(int line, std::string description, Action action, Actions undo = {});

}  // namespace scstadmin
