// SPDX-License-Identifier: GPL-2.0
// Writes to the tree that can be taken back.
#pragma once

#include "tools/scstadmin/control_tree.hpp"
#include "tools/scstadmin/plan.hpp"

namespace scstadmin {

// "PATH <- TEXT", without any secret.
std::string describe(const Action& action);

struct StepResult {
  enum class Kind : uint8_t { kChanged, kNotNeeded, kIgnored, kRefused };

  Kind kind;
  Refusal cause{};  // For the last two. Holds no secret.
};

class Transaction {
 public:
  explicit Transaction(ControlTree& tree) : tree_(tree) {}

  // `step` must outlive the transaction.
  StepResult perform(const Step& step);

  [[nodiscard]] size_t changes() const { return undo_log_.size(); }

  // Undoes the steps, last first. Gives one message for each that could not be undone.
  std::vector<std::string> roll_back();

 private:
  std::optional<Refusal> write(const Action& action, const std::string& text);
  std::optional<Refusal> restore(const Action& action);

  ControlTree& tree_;
  std::vector<const Step*> undo_log_;
};

}  // namespace scstadmin
