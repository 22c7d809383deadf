// SPDX-License-Identifier: GPL-2.0
// One server's copy of a record that all servers of a device have. Documentation/cluster.md gives the argument.
//
//   token   held for a change. Its value is the stamp that all had at the end of the last turn, or zeros
//   board   carries the record
//   bell    shared by all. Asking for it exclusively makes each of the others read the board, and then let go
//   gate    shared by each of those until it has the bell again, so that nobody misses the next ring
#pragma once

#include <atomic>

#include "core/base/work.hpp"
#include "core/cluster/board.hpp"

namespace scst::cluster {

class Replica : Pinned {
 public:
  enum class Origin : uint8_t {
    kJoin,  // the state of things, and no news
    kHere,
    kElsewhere,
  };

  class Owner {
   public:
    // Puts the record in force, however long that takes: whoever changed it waits. Calls do not overlap.
    virtual void adopt(const Posting& posting, Origin origin) = 0;

   protected:
    ~Owner() = default;
  };

  Replica(Owner& owner, const UnitName& unit, const WorkQueue& queue) : owner_(owner), unit_(unit), queue_(queue) {}

  // All but the last are for one thread, and wait for the other servers.

  // `own` counts only if it ranks above what the others have.
  void join(Posting own);
  void leave();
  // Between these two nobody else changes the record, and all servers have the same.
  void begin_turn();
  void end_turn();
  // Within a turn. Calls read(const Posting&).
  template <typename Read>
  void read(Read read) {
    const Locked locked(busy_);
    read(current_);
  }
  // Within a turn. It is adopted elsewhere first, and here last.
  void publish(Posting next);

  // From any context, once it has joined: looks whether another server is waiting for this one.
  void answer_soon() { answerer_.queue(queue_); }

 private:
  // A mutex whose waiters do not count as hung tasks, since its holder may be waiting for a fence.
  class SCST_ANALYSIS(capability("mutex")) PatientMutex : Pinned {
   public:
    void lock() ACQUIRE() {
      freed_.wait([this] { return !held_.exchange(true); });
    }
    void unlock() RELEASE() {
      held_ = false;
      freed_.wake_all();
    }

   private:
    std::atomic<bool> held_{false};
    WaitQueue freed_{lock_class<"scst.cluster.replica">};
  };

  void answer() EXCLUDES(busy_);
  void reconcile(bool rewrites) REQUIRES(busy_);
  void ring() REQUIRES(busy_);
  void spread() REQUIRES(busy_);

  Owner& owner_;
  const UnitName& unit_;
  const WorkQueue& queue_;
  ValueLock token_;
  Stamp settled_{};  // within a turn, what all have

  PatientMutex busy_;  // never held while waiting for the token
  Posting current_ GUARDED_BY(busy_);
  bool is_member_ GUARDED_BY(busy_) = false;
  Board board_ GUARDED_BY(busy_){unit_};
  ClusterLock bell_ GUARDED_BY(busy_);
  ClusterLock gate_ GUARDED_BY(busy_);
  Work answerer_{this, calls<&Replica::answer>};
};

}  // namespace scst::cluster
