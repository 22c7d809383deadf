// SPDX-License-Identifier: GPL-2.0
// The IOPS and bandwidth caps of a device or an access group. Commands over them wait here, in order, without a buffer.
#pragma once

#include <array>

#include "core/base/ref.hpp"
#include "core/base/relaxed.hpp"
#include "core/base/work.hpp"
#include "core/config/node.hpp"
#include "core/qos/pace.hpp"
#include "core/task/waiter.hpp"

namespace scst {

class Command;

class Caps : Pinned {
 public:
  [[nodiscard]] int add_files(Node& dir);
  // Lifts them, once the files have gone. Sleeps; destruction then does not.
  void close() EXCLUDES(lock_);

  // A hint, which needs no lock.
  bool are_on() const { return on_; }
  // False if the command now waits. It then goes on in a thread, when it has passed.
  [[nodiscard]] bool pass(Command& cmd) EXCLUDES(lock_);
  // If it was waiting here, it is now the caller's.
  [[nodiscard]] bool withdraw(Command& cmd) EXCLUDES(lock_);

 private:
  enum Kind : uint8_t { kCommands, kBytes, kKinds };

  bool try_spend(const Command& cmd) REQUIRES(lock_);
  Command* take_due() EXCLUDES(lock_);
  void release_due() EXCLUDES(lock_);
  void set(unsigned long kind, uint64_t per_second) EXCLUDES(lock_);
  int show(unsigned long kind, scst_text* out) EXCLUDES(lock_);
  int store(unsigned long kind, std::string_view text, scst_text* error);

  Relaxed<bool> on_;
  SpinLock lock_{lock_class<"scst.caps">};
  std::array<Pace, kKinds> paces_ GUARDED_BY(lock_);
  WaitList waiting_ GUARDED_BY(lock_);
  DelayedWork timer_{this, calls<&Caps::release_due>};
};

// A command may outlast the group through which it came.
class GroupCaps : public Caps, public RefCounted<GroupCaps> {};

}  // namespace scst
