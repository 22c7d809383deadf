// SPDX-License-Identifier: GPL-2.0
// Planning for the attributes of any kind of object.
#pragma once

#include "tools/scstadmin/actions.hpp"
#include "tools/scstadmin/plan_draft.hpp"

namespace scstadmin {

// An object that the file describes.
struct Subject {
  std::string label;  // "device disk1"
  std::string path;
  const LiveObject* live = nullptr;  // Null if the plan creates it.
  int line = kNoLine;
};

// Moves the named attributes out of `attributes`.
Attributes extract(Attributes& attributes, const Names& names);

// Moves out what goes into the command that creates the object.
Attributes extract_parameters(Attributes& attributes, const Names& names, Findings& findings);

// The steps that give attributes their values, leaving out those that have them already.
Steps plan_settings(const Subject& subject, const Attributes& wanted, Findings& findings);

// The creation parameters that the running object has with another value, or has although `wanted` does not.
Names differing_parameters(const LiveObject& live, const Attributes& wanted, const Names& parameters);

void plan_dynamic_attributes(const Subject& subject, const DynamicOwner& owner, const Attributes& wanted,
                             PlanDraft& draft);

}  // namespace scstadmin
