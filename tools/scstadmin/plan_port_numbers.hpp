// SPDX-License-Identifier: GPL-2.0
#pragma once

#include "tools/scstadmin/plan_attributes.hpp"

namespace scstadmin {

// Plans rel_tgt_id, which no two targets may share even for a moment, while a file may move it from one to another.
class PortNumberPlanner {
 public:
  explicit PortNumberPlanner(const LiveState& live);

  void assign(const Subject& target, const Value& number);
  void note_removal(const LiveTarget& target);

  // Call once, after all of the above.
  void plan(PlanDraft& draft);

 private:
  struct Assignment {
    Subject target;
    Value number;
  };

  uint64_t spare_number();
  void plan_late(const Assignment& assignment, PlanDraft& draft);

  std::vector<Assignment> assignments_;
  std::set<uint64_t> taken_;    // Running or wanted.
  std::set<uint64_t> claimed_;  // Wanted by a target that does not have it.
  std::set<uint64_t> freed_;    // Given up by the target that has it.
  uint64_t last_spare_ = 0;
};

}  // namespace scstadmin
