// SPDX-License-Identifier: GPL-2.0
// A device's part in the cluster. Only its own work items wait for the lock manager. Commands, task management and
// the operator leave it a request, and can stop waiting at any time.
//
// The last reference makes it leave, in the background, and so it may outlive its device.
#pragma once

#include <scst/scst_cluster.h>

#include <atomic>
#include <cstdint>

#include "core/base/list.hpp"
#include "core/base/ref.hpp"
#include "core/cluster/cached_lock.hpp"
#include "core/cluster/cluster_mode.hpp"
#include "core/cluster/replica.hpp"
#include "core/cluster/unit_record.hpp"

struct scst_cluster_hold {};

namespace scst::cluster {

class Member final : public scst_cluster_hold, public RefCounted<Member>, public Link<>, Replica::Owner {
 public:
  Member(Device& device, const UnitName& unit, const scst_cluster_ops& ops, WorkQueue queue);
  void on_last_put();

  // Returns when it has joined, or soon.
  void await_join();
  // From here on it leaves the device alone.
  void detach() EXCLUDES(lock_);
  bool serves(const UnitName& unit) const REQUIRES(topology_lock()) { return device_ != nullptr && unit_ == unit; }
  void contact_changed() REQUIRES(topology_lock());
  bool has_joined() const { return joined_; }
  uint64_t id() const { return id_; }

  // These three are for a command on a worker, and fail it if the cluster takes too long.
  void propose(Command& cmd, Proposal& proposal) EXCLUDES(lock_);
  [[nodiscard]] bool await_contact(Command& cmd);
  [[nodiscard]] bool exclude_servers(Command& cmd);
  void admit_servers() { blocks_.release(); }

  // These work in any context.
  void wake() { worker_.queue(queue_); }
  // Returns a ticket.
  uint64_t spread_reset(uint32_t sense) EXCLUDES(news_lock_);
  bool has_spread_reset(uint64_t ticket) EXCLUDES(news_lock_);
  void spread_capacity(uint64_t bytes) EXCLUDES(news_lock_);

 private:
  template <typename Ready>
  bool wait_for(Command& cmd, Ready ready);

  // The worker's
  void work() EXCLUDES(lock_);
  void join() EXCLUDES(lock_);
  void leave();
  void destroy();
  bool read_record(UnitRecord& record);
  void publish(const UnitRecord& record, bool changes_reservations);
  bool is_present(uint64_t member) const;
  void end_lost_reserve() EXCLUDES(lock_);
  void spread_news() EXCLUDES(news_lock_);
  void serve_proposal() EXCLUDES(lock_);

  // member_adoption.cpp
  void adopt(const Posting& posting, Replica::Origin origin) override EXCLUDES(lock_);
  void save(const UnitRecord& record, uint64_t version, Replica::Origin origin) REQUIRES(lock_);
  void put_in_force(UnitRecord& record, Replica::Origin origin) REQUIRES(lock_);
  void reset(Device& device, uint32_t sense, Replica::Origin origin) const;

  const UnitName unit_;
  const scst_cluster_ops ops_;
  uint64_t id_ = 0;  // random, and never 0
  WorkQueue queue_;

  // Held while using the device, which may wait for files but never for another server. Taken before the topology lock.
  Mutex lock_{lock_class<"scst.cluster.member">};
  Device* device_;  // changed under both that and the topology lock
  Proposal* proposal_ GUARDED_BY(lock_) = nullptr;
  uint64_t sender_ GUARDED_BY(lock_) = 0;  // the session of the proposal that is being published
  uint64_t adopted_version_ GUARDED_BY(lock_) = 0;
  std::atomic<uint64_t> reserver_{0};

  SpinLock news_lock_{lock_class<"scst.cluster.news">};
  uint32_t reset_sense_ GUARDED_BY(news_lock_) = 0;
  uint64_t resets_asked_ GUARDED_BY(news_lock_) = 0;
  uint64_t resets_spread_ GUARDED_BY(news_lock_) = 0;
  uint64_t capacity_ GUARDED_BY(news_lock_) = 0;

  std::atomic<bool> joined_{false};
  std::atomic<bool> understands_{true};  // the record's format
  std::atomic<bool> in_contact_{false};
  std::atomic<bool> detached_{false};
  std::atomic<bool> leaving_{false};
  bool has_left_ = false;

  WaitQueue changed_{lock_class<"scst.cluster.changed">};
  ClusterLock presence_;  // held exclusively, so that the others can tell when this one has gone
  Replica replica_{*this, unit_, queue_};
  CachedLock blocks_{queue_, changed_};
  Work worker_{this, calls<&Member::work>};
  Work destroyer_{this, calls<&Member::destroy>};
};

}  // namespace scst::cluster
