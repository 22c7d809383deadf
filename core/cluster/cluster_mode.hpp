// SPDX-License-Identifier: GPL-2.0
// What a device has of the cluster. Outside one, that is a null pointer which no read or write looks at.
#pragma once

#include <scst/scst_cluster.h>

#include <atomic>
#include <cstdint>
#include <optional>
#include <span>

#include "core/base/ref.hpp"
#include "core/base/work.hpp"
#include "core/pr/standing.hpp"
#include "core/topology/topology.hpp"

namespace scst {

class Command;
class Device;

namespace cluster {

class Member;
struct UnitRecord;

// How long commands and resets wait for the cluster: below the 30 seconds after which initiators begin to abort.
inline constexpr unsigned kPatienceMs = 20'000;

// A command's change of the reservations. Its calls come in another thread, and only while the command waits.
class Proposal : Pinned {
 public:
  explicit Proposal(Command& cmd) : cmd_(cmd) {}

  // `record` is the cluster's, and `member` this server's ID in it. False for no change, or after failing the command.
  virtual bool prepare(UnitRecord& record, uint64_t member) = 0;
  // The change is in force everywhere.
  virtual void granted() {}

 protected:
  ~Proposal() = default;

  Command& cmd_;

 private:
  friend class Member;
  enum class Stage : uint8_t { kNew, kSpreading, kDone };

  std::atomic<Stage> stage_{Stage::kNew};
};

class ClusterMode : Pinned {
 public:
  explicit ClusterMode(Device& device) : device_(device) {}

  // As scst_dev_join_cluster() and its kin.
  [[nodiscard]] int join(std::span<const uint8_t> id, const scst_cluster_ops& ops, scst_text* error);
  void leave();
  bool is_on() const { return member_ != nullptr; }
  const char* describe() const;
  // Null outside a cluster. From any context.
  Ref<Member> member() const EXCLUDES(lock_);

  // Has the cluster make a change, and waits for it; or, outside one, calls alone().
  template <typename Alone>
  void change(Command& cmd, Proposal& proposal, Alone alone) {
    {
      const Locked locked(alone_lock_);
      if (!is_on()) {
        alone();
        return note_change_alone(cmd);
      }
    }
    propose(cmd, proposal);
  }
  // Keeps a join from missing a change that began before it.
  Mutex& alone_lock() RETURNS_LOCK(alone_lock_) { return alone_lock_; }
  // For a command that only reports. False after failing it.
  [[nodiscard]] bool await_contact(Command& cmd) const;
  // Whether a reset has reached the other servers. The first call, with a ticket of 0, sends it.
  [[nodiscard]] bool spread_reset(uint32_t sense, uint64_t& ticket) const;
  // A session here has lost its RESERVE. From any context.
  void note_release() const;

  // Without contact nobody knows who may use the device. Commands wait at first, and are then refused.
  void set_in_contact(bool in_contact) REQUIRES(topology_lock());
  // Every nexus's, while there is no contact.
  std::optional<Standing> standing() const;

  // Of its reservations since it left a cluster, by which they rank if it joins again. 0 if it was in none.
  std::atomic<uint64_t> version_outside{0};

 private:
  enum class Contact : uint8_t { kGood, kInterrupted, kLost };

  void propose(Command& cmd, Proposal& proposal) const;
  void note_change_alone(const Command& cmd) REQUIRES(alone_lock_);
  void move_to(Contact contact) REQUIRES(topology_lock());
  void lose_patience() EXCLUDES(topology_lock());

  Device& device_;
  mutable SpinLock lock_{lock_class<"scst.cluster.mode">};
  std::atomic<Member*> member_{nullptr};  // holds a reference; changed under lock_
  Mutex alone_lock_{lock_class<"scst.cluster.alone">};
  std::atomic<Contact> contact_{Contact::kGood};  // changed under the topology lock
  uint64_t interrupted_ms_ GUARDED_BY(topology_lock()) = 0;
  DelayedWork timer_{this, calls<&ClusterMode::lose_patience>};
};

}  // namespace cluster
}  // namespace scst
