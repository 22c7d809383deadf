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
  return is_head_of_queue(cmd) || enabled_ == kInOrder;
}

void TaskSet::enable(Command& cmd) {
  ++enabled_;
  if (is_barrier(cmd)) ++barriers_;
  // Never in the caller, where a long queue of ORDERED commands would recurse.
  if (cmd.place_.exchange(Place::kEnabled) == Place::kAtGate) cmd.process(SCST_CONTEXT_THREAD);
}

void TaskSet::enable_dormant() {
  while (!dormant_.empty() && can_enable(*dormant_.front())) enable(*dormant_.pop_front());
  if (dormant_.empty() && barriers_ == 0) enabled_ &= ~kInOrder;
}

inline bool TaskSet::try_enter_freely(Command& cmd) {
  if (is_barrier(cmd) || holds_ != 0) return false;
  unsigned enabled = enabled_.load(std::memory_order_relaxed);
  do {
    if ((enabled & kInOrder) != 0) return false;
  } while (!enabled_.compare_exchange_weak(enabled, enabled + 1));
  cmd.place_.store(Place::kEnabled, std::memory_order_relaxed);
  return true;
}

// The flag is set before the count is read, so a command that leaves is either seen gone or takes the lock.
RARE void TaskSet::enter_in_order(Command& cmd) {
  const Locked locked(lock_);
  enabled_ |= kInOrder;
  if ((dormant_.empty() || is_head_of_queue(cmd)) && can_enable(cmd)) {
    enable(cmd);
    return enable_dormant();
  }
  cmd.place_ = Place::kDormant;
  is_head_of_queue(cmd) ? dormant_.push_front(cmd) : dormant_.push_back(cmd);
}

void TaskSet::enter(Command& cmd) {
  if (!try_enter_freely(cmd)) enter_in_order(cmd);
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
  const Place place = cmd.place_;
  if (place == Place::kOutside) return;
  if (place != Place::kEnabled || is_barrier(cmd)) return leave_in_order(cmd);
  cmd.place_.store(Place::kOutside, std::memory_order_relaxed);
  if ((enabled_-- & kInOrder) != 0) reconsider();
}

RARE void TaskSet::leave_in_order(Command& cmd) {
  const Locked locked(lock_);
  if (cmd.place_.exchange(Place::kOutside) == Place::kEnabled) {
    --enabled_;
    if (is_barrier(cmd)) --barriers_;
  } else {
    dormant_.remove(cmd);
  }
  enable_dormant();
}

RARE void TaskSet::reconsider() {
  const Locked locked(lock_);
  enable_dormant();
}

}  // namespace scst
