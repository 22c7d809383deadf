// SPDX-License-Identifier: GPL-2.0
#include "tools/scstadmin/executor.hpp"

#include <cerrno>
#include <set>

#include "tools/scstadmin/text.hpp"
#include "tools/scstadmin/transaction.hpp"

namespace scstadmin {
namespace {

class Executor {
 public:
  Executor(OnError on_error, std::string_view file, ControlTree& tree, Host& host)
      : on_error_(on_error), file_(file), tree_(tree), host_(host) {}

  bool execute(const Plan& plan) {
    host_.hold_signals();
    for (const Steps& rehearsal : plan.rehearsals) {
      if (on_error_ == OnError::kRollBack && !rehearse(rehearsal)) return false;
    }
    Transaction transaction(tree_);
    size_t failures = 0;
    for (const Step& step : plan.steps) {
      if (!perform(step, transaction)) ++failures;
      const bool interrupted = host_.interrupted();
      if (interrupted) host_.print("Interrupted.\n");
      if (interrupted || (failures > 0 && on_error_ == OnError::kRollBack)) {
        abandon(transaction);
        return false;
      }
    }
    if (transaction.changes() == 0 && failures == 0) {
      host_.print("Nothing to change.\n");
    } else {
      const std::string failed = failures > 0 ? concat("; ", std::to_string(failures), " failed") : "";
      host_.print(concat("Made ", count_of(transaction.changes(), "change"), failed, ".\n"));
    }
    return failures == 0;
  }

 private:
  bool rehearse(const Steps& steps) {
    Transaction transaction(tree_);
    for (const Step& step : steps) {
      const StepResult result = transaction.perform(step);
      if (result.kind != StepResult::Kind::kRefused) continue;
      // These two only show that what is to be removed still holds the store or the identity.
      if (result.cause.error_number != EBUSY && result.cause.error_number != EEXIST) {
        report(Severity::kError, step, result.cause.reason);
        abandon(transaction);
        return false;
      }
      if (transaction.changes() == 0) break;
    }
    return roll_back(transaction);
  }

  bool perform(const Step& step, Transaction& transaction) {
    if (!step.exposes.empty() && unguarded_.contains(step.exposes)) {
      report(Severity::kError, step, "one of its access restrictions was refused");
      return false;
    }
    const StepResult result = transaction.perform(step);
    if (result.kind == StepResult::Kind::kChanged) host_.print(concat("\t-> ", step.description, "\n"));
    if (result.kind == StepResult::Kind::kIgnored) report(Severity::kWarning, step, result.cause.reason);
    if (result.kind != StepResult::Kind::kRefused) return true;
    report(Severity::kError, step, result.cause.reason);
    unguarded_.insert(step.guards);
    return false;
  }

  void abandon(Transaction& transaction) {
    const size_t changes = transaction.changes();
    if (!roll_back(transaction)) return;
    host_.print(changes == 0 ? "Nothing was changed.\n"
                             : concat("Undid ", count_of(changes, "change"), "; the configuration is as it was.\n"));
  }

  bool roll_back(Transaction& transaction) {
    const std::vector<std::string> failures = transaction.roll_back();
    for (const std::string& failure : failures) host_.print(concat(file_, ": ", failure, "\n"));
    if (!failures.empty()) host_.print("The configuration is NOT as it was: see the lines above.\n");
    return failures.empty();
  }

  void report(Severity severity, const Step& step, const std::string& reason) {
    host_.print(describe(file_, {severity, step.line, concat("cannot ", step.description, ": ", reason)}) + "\n");
  }

  OnError on_error_;
  std::string_view file_;
  ControlTree& tree_;
  Host& host_;
  std::set<std::string> unguarded_;
};

}  // namespace

bool execute_plan(const Plan& plan, OnError on_error, std::string_view file, ControlTree& tree, Host& host) {
  return Executor(on_error, file, tree, host).execute(plan);
}

void print_plan(const Plan& plan, Host& host) {
  for (const Step& step : plan.steps) host.print(concat("\t", describe(step.action), "\n"));
  host.print(concat("-debug: ", count_of(plan.steps.size(), "write"), " planned, none made.\n"));
}

}  // namespace scstadmin
