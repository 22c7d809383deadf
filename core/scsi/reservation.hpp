// SPDX-License-Identifier: GPL-2.0
// A device's RESERVE(6) or RESERVE(10) reservation (SPC-2 5.5.2). It belongs to an I_T nexus.
#pragma once

#include <atomic>

#include "core/cluster/cluster_mode.hpp"

namespace scst {

class Session;

class Reservation : Pinned {
 public:
  explicit Reservation(const cluster::ClusterMode& cluster) : cluster_(cluster) {}

  bool is_held() const { return holder_ != nullptr; }
  bool is_held_by(const Session& session) const { return holder_ == &session; }
  bool is_held_elsewhere() const { return holder_ == elsewhere(); }
  // False if another session has it.
  [[nodiscard]] bool reserve(const Session& session) {
    const void* holder = nullptr;
    return holder_.compare_exchange_strong(holder, &session) || holder == &session;
  }
  // Does nothing unless the session has it.
  void release(const Session& session) { end(&session); }
  // Of any session on this server.
  void clear() {
    if (const void* const holder = holder_; holder != nullptr && holder != elsewhere()) end(holder);
  }
  // The cluster says that no session here has it.
  void follow_cluster(bool held_elsewhere) { holder_ = held_elsewhere ? elsewhere() : nullptr; }

 private:
  const void* elsewhere() const { return this; }
  void end(const void* holder) {
    if (holder_.compare_exchange_strong(holder, nullptr)) cluster_.note_release();
  }

  // Only compared. A session's last nexus with the device releases it, so it never outlives the session.
  std::atomic<const void*> holder_{nullptr};
  const cluster::ClusterMode& cluster_;
};

}  // namespace scst
