// SPDX-License-Identifier: GPL-2.0
#include "tools/scstadmin/plan_port_numbers.hpp"

#include "tools/scstadmin/text.hpp"

namespace scstadmin {
namespace {

constexpr const char* kAttribute = "rel_tgt_id";

Reading running_number(const LiveObject* target) {
  const Reading* reading = target != nullptr ? target->find(kAttribute) : nullptr;
  return reading != nullptr ? *reading : Reading{"0"};
}

uint64_t number_in(const std::string& text) { return parse_number(text).value_or(0); }

}  // namespace

PortNumberPlanner::PortNumberPlanner(const LiveState& live) {
  for (const auto& [driver_name, driver] : live.drivers) {
    for (const auto& [name, target] : driver.targets) taken_.insert(number_in(running_number(&target).text));
  }
}

void PortNumberPlanner::assign(const Subject& target, const Value& number) {
  const uint64_t old = number_in(running_number(target.live).text);
  // 0 leaves the choice to the kernel, which an enabled target has had made for it already.
  const bool chosen = target.live != nullptr && target.live->reads("enabled", "1") && parse_number(number.text) == 0;
  if (chosen || parse_number(number.text) == old) return;
  assignments_.push_back({target, number});
  taken_.insert(number_in(number.text));
  claimed_.insert(number_in(number.text));
  freed_.insert(old);
}

void PortNumberPlanner::note_removal(const LiveTarget& target) {
  freed_.insert(number_in(running_number(&target).text));
}

void PortNumberPlanner::plan(PlanDraft& draft) {
  freed_.erase(0);
  claimed_.erase(0);
  for (const Assignment& assignment : assignments_) {
    if (freed_.contains(number_in(assignment.number.text))) {
      plan_late(assignment, draft);
    } else {
      draft.append(assignment.target.live != nullptr ? Phase::kSettings : Phase::kUnseenAccess,
                   plan_settings(assignment.target, {{kAttribute, {assignment.number}}}, draft.findings()));
    }
  }
}

void PortNumberPlanner::plan_late(const Assignment& assignment, PlanDraft& draft) {
  const Subject& target = assignment.target;
  Reading current = running_number(target.live);
  const auto change_to = [&](Phase phase, const std::string& text) {
    draft.add(phase, assignment.number.line, concat("set ", kAttribute, " of ", target.label),
              write_attribute(target.path, kAttribute, text), {restore_attribute(target.path, kAttribute, current)});
    current = {text, true};
  };
  // Targets that trade numbers would wait for each other, so they step aside first.
  if (claimed_.contains(number_in(current.text))) change_to(Phase::kFreePortNumbers, std::to_string(spare_number()));
  change_to(Phase::kLatePortNumbers, assignment.number.text);
}

uint64_t PortNumberPlanner::spare_number() {
  ++last_spare_;
  while (taken_.contains(last_spare_)) ++last_spare_;
  return last_spare_;
}

}  // namespace scstadmin
