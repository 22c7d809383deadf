// SPDX-License-Identifier: GPL-2.0
#include "core/task/task_set.hpp"

#include "core/base/hot_path.hpp"
#include "core/task/command.hpp"

namespace scst {
namespace {

bool is_head_of_queue(const Command& cmd) { return cmd.queue_type() == SCST_CMD_QUEUE_HEAD_OF_QUEUE; }
bool is_barrier(const Command& cmd) {
  return cmd.queue_type() == SCST_CMD_QUEUE_ORDERED || is_head_of_queue(cmd) || cmd.keeps_order();
}

}  // namespace

// For a command with no dormant one before it.
bool TaskSet::can_enable(const Command& cmd) const {
  if (holds_ != 0) return false;
  if (!is_barrier(cmd)) return barriers_ == 0;
  return is_head_of_queue(cmd) || enabled_ == 0;
}

void TaskSet::enable(Command& cmd) {
  ++enabled_;
  if (is_barrier(cmd)) ++barriers_;
  // Never in the caller, where a long queue of ORDERED commands would recurse.
  if (cmd.place_.exchange(Place::kEnabled) == Place::kAtGate) cmd.process(SCST_CONTEXT_THREAD);
}

void TaskSet::enable_dormant() {
  while (!dormant_.empty() && can_enable(*dormant_.front())) enable(*dormant_.pop_front());
}

HOT_PATH void TaskSet::enter(Command& cmd) {
  const Locked locked(lock_);
  if ((dormant_.empty() || is_head_of_queue(cmd)) && can_enable(cmd)) return enable(cmd);
  cmd.place_ = Place::kDormant;
  is_head_of_queue(cmd) ? dormant_.push_front(cmd) : dormant_.push_back(cmd);
}

bool TaskSet::pass_gate(Command& cmd) {
  if (cmd.place_ != Place::kDormant) return true;
  const Locked locked(lock_);
  // Tested under the lock, so that an abort either finds the command at the gate or is seen.
  if (cmd.place_ != Place::kDormant || cmd.is_aborted()) return true;
  cmd.place_ = Place::kAtGate;
  return false;
}

bool TaskSet::withdraw(Command& cmd) {
  const Locked locked(lock_);
  if (cmd.place_ != Place::kAtGate) return false;
  cmd.place_ = Place::kDormant;
  return true;
}

void TaskSet::leave(Command& cmd) {
  if (cmd.place_ == Place::kOutside) return;
  const Locked locked(lock_);
  if (cmd.place_.exchange(Place::kOutside) == Place::kEnabled) {
    --enabled_;
    if (is_barrier(cmd)) --barriers_;
  } else {
    dormant_.remove(cmd);
  }
  enable_dormant();
}

void TaskSet::reconsider() {
  const Locked locked(lock_);
  enable_dormant();
}

}  // namespace scst
