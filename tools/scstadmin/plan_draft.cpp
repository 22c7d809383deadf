// SPDX-License-Identifier: GPL-2.0
#include "tools/scstadmin/plan_draft.hpp"

namespace scstadmin {

Step make_step(int line, std::string description, Action action, Actions undo) {
  return {std::move(description), line, std::move(action), std::move(undo), "", ""};
}

bool PlanDraft::permits(int line, const std::string& description) {
  if (!forced()) findings_.note(line, "-force would " + description);
  return forced();
}

Step& PlanDraft::add(Phase phase, int line, std::string description, Action action, Actions undo) {
  return phases_[phase].emplace_back(make_step(line, std::move(description), std::move(action), std::move(undo)));
}

void PlanDraft::append(Phase phase, const Steps& steps) {
  phases_[phase].insert(phases_[phase].end(), steps.begin(), steps.end());
}

Plan PlanDraft::finish() && {
  Plan plan{std::move(rehearsals_), {}};
  for (auto& [phase, steps] : phases_) {
    for (Step& step : steps) plan.steps.push_back(std::move(step));
  }
  return plan;
}

}  // namespace scstadmin
