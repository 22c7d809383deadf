// SPDX-License-Identifier: GPL-2.0
// Task attributes (SAM-5 8.6). A command takes its place on arrival, may fetch its data while dormant, and waits at
// the gate until it is enabled. While all commands are SIMPLE and enabled, they are only counted, without the lock.
#pragma once

#include <atomic>
#include <cstdint>

#include "core/base/list.hpp"
#include "core/base/lock.hpp"

namespace scst {

class Command;
struct Dormant;

// A command's place. It is the task set's to change.
class TaskSetEntry : public Link<Dormant> {
 public:
  bool is_dormant() const { return place_ == Place::kDormant; }
  bool is_at_gate() const { return place_ == Place::kAtGate; }

 private:
  friend class TaskSet;
  enum class Place : uint8_t { kOutside, kDormant, kAtGate, kEnabled };

  std::atomic<Place> place_{Place::kOutside};
};

class TaskSet : Pinned {
 public:
  // Nothing is enabled while `holds` is above zero. Whoever lowers it calls reconsider().
  explicit TaskSet(const std::atomic<unsigned>& holds) : holds_(holds) {}

  void enter(Command& cmd) EXCLUDES(lock_);
  // False if the command now waits. It then goes on in a thread, once it is enabled.
  [[nodiscard]] bool pass_gate(Command& cmd) EXCLUDES(lock_);
  // If it was waiting at the gate, it is now the caller's.
  [[nodiscard]] bool withdraw(Command& cmd) EXCLUDES(lock_);
  void leave(Command& cmd) EXCLUDES(lock_);
  void reconsider() EXCLUDES(lock_);

 private:
  using Place = TaskSetEntry::Place;

  // In enabled_: some command is dormant or a barrier. It changes under the lock.
  static constexpr unsigned kInOrder = 1U << 31;

  bool try_enter_freely(Command& cmd);
  void enter_in_order(Command& cmd) EXCLUDES(lock_);
  void leave_in_order(Command& cmd) EXCLUDES(lock_);
  bool can_enable(const Command& cmd) const REQUIRES(lock_);
  void enable(Command& cmd) REQUIRES(lock_);
  void enable_dormant() REQUIRES(lock_);

  const std::atomic<unsigned>& holds_;
  SpinLock lock_{lock_class<"scst.task_set">};
  List<Command, Dormant> dormant_ GUARDED_BY(lock_);
  std::atomic<unsigned> enabled_{0};
  unsigned barriers_ GUARDED_BY(lock_) = 0;  // the enabled ORDERED and HEAD OF QUEUE commands
};

}  // namespace scst
