// SPDX-License-Identifier: GPL-2.0
// This server's place in the lock manager. It joins when the first device needs it and leaves after the last, both in
// the background, since either can take as long as fencing does.
#pragma once

#include <atomic>
#include <cstdint>

#include "core/base/list.hpp"
#include "core/base/module_pin.hpp"
#include "core/base/text.hpp"
#include "core/base/work.hpp"
#include "core/cluster/lock_manager.h"
#include "core/topology/topology.hpp"

namespace scst::cluster {

class Member;

// The longest that a change of configuration waits for the cluster, at each of two steps.
inline constexpr unsigned kJoinPatienceMs = 4000;

class Lockspace : Pinned {
 public:
  // Waits until the last member has left.
  void stop();

  // These two need the configuration lock.
  void add(Member& member) REQUIRES(topology_lock());
  // Returns 0 once it has joined, or if that is slow; or an errno and a reason.
  [[nodiscard]] int await_join(scst_text* error) EXCLUDES(topology_lock());
  void remove(Member& member) EXCLUDES(topology_lock());
  const List<Member>& members() const REQUIRES(topology_lock()) { return members_; }

  // It stays joined while it has members.
  bool is_joined() const { return joined_; }
  // Whether it grants locks, as far as this server knows.
  bool is_running() const { return joined_ && running_; }
  // Changes before a failure can have any effect on a lock.
  uint64_t epoch() const { return epoch_; }
  // Once it has joined.
  const os_lock_manager& manager() const { return *manager_; }
  os_lockspace* handle() const { return handle_; }

 private:
  void pursue() EXCLUDES(topology_lock());
  int join() EXCLUDES(topology_lock());
  void note_event(bool running) EXCLUDES(topology_lock());
  void tell_members() REQUIRES(topology_lock());

  List<Member> members_ GUARDED_BY(topology_lock());
  // rmmod fails, rather than wait for the cluster.
  ModulePin pin_ GUARDED_BY(topology_lock()){os_this_module()};
  bool joining_ GUARDED_BY(topology_lock()) = false;
  // Written under the topology lock.
  std::atomic<bool> in_use_{false};  // from the first member until it has left
  std::atomic<bool> joined_{false};
  std::atomic<bool> running_{false};
  std::atomic<uint64_t> awaited_since_ms_{0};  // until it first runs, or fails to join
  std::atomic<int> failure_{0};
  std::atomic<uint64_t> epoch_{0};

  const os_lock_manager* manager_ = nullptr;
  os_lockspace* handle_ = nullptr;
  WaitQueue changed_{lock_class<"scst.lockspace">};
  DelayedWork work_{this, calls<&Lockspace::pursue>};
};

Lockspace& lockspace();

}  // namespace scst::cluster
