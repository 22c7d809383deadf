// SPDX-License-Identifier: GPL-2.0
// The IOPS and bandwidth caps of a device or an access group. Commands over them wait here, without a buffer.
//
// Each nexus has a lane, and the lanes take turns. A turn pays for one command, or for a slice of a large one, so
// neither a deep queue nor a huge command holds the others up.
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
class Nexus;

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
  enum class Payment : uint8_t { kTooEarly, kPart, kWhole };
  struct Lane : Link<> {
    explicit Lane(const Nexus* nexus) : nexus(nexus) {}

    const Nexus* const nexus;
    WaitList waiting;  // never empty
  };

  Payment pay_for(Command& cmd) REQUIRES(lock_);
  Lane* find_lane(const Nexus* nexus) REQUIRES(lock_);
  bool leave(Lane& lane, Command& cmd) REQUIRES(lock_);
  void take_exempt(List<Waiter, Waiting>& taken) EXCLUDES(lock_);
  Command* take_due() EXCLUDES(lock_);
  void release_due() EXCLUDES(lock_);
  void set(unsigned long kind, uint64_t per_second) EXCLUDES(lock_);
  int show(unsigned long kind, scst_text* out) EXCLUDES(lock_);
  int store(unsigned long kind, std::string_view text, scst_text* error);

  Relaxed<bool> on_;
  SpinLock lock_{lock_class<"scst.caps">};
  std::array<Pace, kKinds> paces_ GUARDED_BY(lock_);
  List<Lane> lanes_ GUARDED_BY(lock_);  // owns them; the first has the next turn
  uint64_t next_sweep_ms_ GUARDED_BY(lock_) = 0;
  DelayedWork timer_{this, calls<&Caps::release_due>};
};

// A command may outlast the group through which it came.
class GroupCaps : public Caps, public RefCounted<GroupCaps> {};

}  // namespace scst
