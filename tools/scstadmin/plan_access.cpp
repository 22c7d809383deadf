// SPDX-License-Identifier: GPL-2.0
#include "tools/scstadmin/plan_access.hpp"

#include "tools/scstadmin/rebuild.hpp"
#include "tools/scstadmin/text.hpp"

namespace scstadmin {
namespace {

// The LUNs of a target or of one of its groups.
class LunPlanner {
 public:
  LunPlanner(const Subject& owner, const LiveLuns* live, bool visible, const DeviceOutlook& devices, PlanDraft& draft)
      : owner_(owner),
        live_(live != nullptr ? *live : no_luns_),
        path_(join_path(owner.path, "luns")),
        visible_(visible),
        devices_(devices),
        draft_(draft) {}

  void plan(const Luns& wanted) {
    std::set<unsigned> usable;
    for (const auto& [number, lun] : wanted) {
      if (devices_.available.contains(lun.device)) {
        usable.insert(number);
        plan_lun(number, lun);
      } else {
        draft_.findings().warning(
            lun.line, concat("LUN ", std::to_string(number), " is ignored: device ", lun.device, " is not available"));
      }
    }
    for (const auto& [number, lun] : live_.by_number) {
      if (!usable.contains(number) && draft_.permits(owner_.line, concat("remove ", label(number)))) {
        remove(number, owner_.line);
      }
    }
  }

 private:
  [[nodiscard]] std::string label(unsigned number) const {
    return concat("LUN ", std::to_string(number), " of ", owner_.label);
  }

  void plan_lun(unsigned number, const Lun& lun) {
    Attributes settings = lun.attributes;
    const Attributes parameters = extract_parameters(settings, live_.parameters, draft_.findings());
    Subject subject{label(number), join_path(path_, std::to_string(number)), nullptr, lun.line};
    const LiveLun* running = find_in(live_.by_number, number);
    const bool late = devices_.late.contains(lun.device);
    const std::string replacement = concat("replace ", subject.label, " with device ", lun.device);

    Phase phase = visible_ ? Phase::kLuns : Phase::kUnseenAccess;
    if (running == nullptr || late) {
      if (late) phase = Phase::kLateLuns;
      if (running != nullptr) remove(number, lun.line);
      draft_.add(phase, lun.line, concat("add device ", lun.device, " as ", subject.label),
                 map_lun(path_, "add", number, lun.device, parameters), undo_of_adding(number));
    } else if (!matches(*running, lun) && draft_.permits(lun.line, replacement)) {
      draft_.add(phase, lun.line, replacement, map_lun(path_, "replace", number, lun.device, parameters),
                 rebuild_lun(live_, number, "replace"));
    } else {
      phase = Phase::kSettings;
      subject.live = running;
    }
    draft_.append(phase, plan_settings(subject, settings, draft_.findings()));
  }

  [[nodiscard]] bool matches(const LiveLun& running, const Lun& lun) const {
    Names differing = differing_parameters(running, lun.attributes, live_.parameters);
    if (devices_.read_only.contains(lun.device)) differing.erase("read_only");
    return running.device == lun.device && differing.empty();
  }

  [[nodiscard]] Actions undo_of_adding(unsigned number) const {
    return owner_.live != nullptr ? Actions{unmap_lun(path_, number)} : Actions{};
  }

  void remove(unsigned number, int line) {
    draft_.add(Phase::kRemoveAccess, line, concat("remove ", label(number)), unmap_lun(path_, number),
               rebuild_lun(live_, number, "add"));
  }

  const LiveLuns no_luns_{};
  const Subject& owner_;
  const LiveLuns& live_;
  std::string path_;
  bool visible_;
  const DeviceOutlook& devices_;
  PlanDraft& draft_;
};

// The initiators of all groups of a target. The kernel matches their names without regard to case.
class InitiatorPlanner {
 public:
  InitiatorPlanner(const TargetSubject& target, PlanDraft& draft) : target_(target), draft_(draft) {
    if (target.live == nullptr) return;
    for (const auto& [group_name, group] : target.live->groups) {
      for (const std::string& name : group.initiators) unclaimed_[to_lower(name)].emplace(group_name, name);
    }
  }

  void plan(const Target& wanted) {
    for (const auto& [group_name, group] : wanted.groups) {
      for (const Value& initiator : group.initiators) place(initiator, group_name);
    }
    for (const auto& [folded_name, memberships] : unclaimed_) {
      for (const auto& [group, name] : memberships) remove(name, group);
    }
  }

 private:
  [[nodiscard]] std::string list_of(const std::string& group) const {
    return concat(target_.subject.path, "/ini_groups/", group, "/initiators");
  }

  [[nodiscard]] std::string label(const std::string& group) const {
    return concat("group ", group, " of ", target_.subject.label);
  }

  void place(const Value& initiator, const std::string& group) {
    const Phase phase = target_.serving ? Phase::kInitiators : Phase::kUnseenAccess;
    auto& memberships = unclaimed_[to_lower(initiator.text)];
    if (memberships.erase(group) > 0) return;
    if (memberships.empty()) {
      draft_.add(phase, initiator.line, concat("add initiator ", initiator.text, " to ", label(group)),
                 command(list_of(group), "add", initiator.text), {command(list_of(group), "del", initiator.text)});
      return;
    }
    const auto [old_group, name] = *memberships.begin();
    memberships.erase(memberships.begin());
    const std::string description = concat("move initiator ", name, " from group ", old_group, " to ", label(group));
    if (!draft_.permits(initiator.line, description)) return;
    draft_.add(phase, initiator.line, description, command(list_of(old_group), "move", concat(name, " ", group)),
               {command(list_of(group), "move", concat(name, " ", old_group))});
  }

  void remove(const std::string& name, const std::string& group) {
    const std::string description = concat("remove initiator ", name, " from ", label(group));
    if (!draft_.permits(target_.subject.line, description)) return;
    draft_.add(Phase::kRemoveInitiators, target_.subject.line, description, command(list_of(group), "del", name),
               {command(list_of(group), "add", name)});
  }

  const TargetSubject& target_;
  PlanDraft& draft_;
  // Running memberships that the file has not confirmed: name in lower case -> group -> name as the kernel has it.
  std::map<std::string, std::map<std::string, std::string>> unclaimed_;
};

void plan_group(const TargetSubject& target, const std::string& name, const Group& group, const DeviceOutlook& devices,
                PlanDraft& draft) {
  const std::string groups = join_path(target.subject.path, "ini_groups");
  const LiveGroup* live = target.live != nullptr ? find_in(target.live->groups, name) : nullptr;
  const Subject subject{concat("group ", name, " of ", target.subject.label), join_path(groups, name), live,
                        group.line};
  if (live == nullptr) {
    draft.add(Phase::kUnseenAccess, group.line, concat("create ", subject.label), command(groups, "create", name),
              {command(groups, "del", name)});
  }
  draft.append(live != nullptr ? Phase::kSettings : Phase::kUnseenAccess,
               plan_settings(subject, group.attributes, draft.findings()));
  LunPlanner(subject, live != nullptr ? &live->luns : nullptr, target.serving && live != nullptr, devices, draft)
      .plan(group.luns);
}

void remove_surplus_groups(const TargetSubject& target, const Target& wanted, PlanDraft& draft) {
  for (const auto& [name, group] : target.live->groups) {
    const std::string description = concat("remove group ", name, " of ", target.subject.label);
    if (wanted.groups.contains(name) || !draft.permits(target.subject.line, description)) continue;
    draft.add(Phase::kRemoveAccess, target.subject.line, description,
              command(join_path(target.subject.path, "ini_groups"), "del", name), rebuild_group(*target.live, name));
  }
}

}  // namespace

void plan_access(const TargetSubject& target, const Target& wanted, const DeviceOutlook& devices, PlanDraft& draft) {
  // First among the removals, because the kernel refuses it for a group that is still in use.
  if (target.live != nullptr) remove_surplus_groups(target, wanted, draft);
  LunPlanner(target.subject, target.live != nullptr ? &target.live->luns : nullptr, target.serving, devices, draft)
      .plan(wanted.luns);
  for (const auto& [name, group] : wanted.groups) plan_group(target, name, group, devices, draft);
  InitiatorPlanner(target, draft).plan(wanted);
}

}  // namespace scstadmin
