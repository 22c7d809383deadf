// SPDX-License-Identifier: GPL-2.0
// An I_T_L nexus: a device as one session sees it at one LUN. The session's LUN table and each command hold a
// reference, so unmapping a LUN waits for nothing.
#pragma once

#include <atomic>

#include "core/alua/access_state.hpp"
#include "core/base/list.hpp"
#include "core/pr/standing.hpp"
#include "core/scsi/unit_attentions.hpp"
#include "core/task/task_set.hpp"
#include "core/topology/device.hpp"
#include "core/topology/reaped.hpp"

struct scst_tgt_dev {};

namespace scst {

class LunHandle;
class Mapping;
class Session;

class Nexus : public scst_tgt_dev, public Reaped<Nexus>, public Link<> {
 public:
  // Returns 0, -ENOMEM, or the errno of the handler's attach_tgt().
  [[nodiscard]] static int create(Session& session, const Mapping& mapping, Ref<Nexus>& created)
      REQUIRES(topology_lock());
  Nexus(Session& session, const Mapping& mapping);
  ~Nexus();
  void finalize();

  Session& session() const { return *session_; }
  Device& device() const { return *device_; }
  unsigned lun() const { return lun_; }
  bool is_read_only() const { return read_only_; }
  bool serves(const Mapping& mapping) const;
  bool is_unmapped() const { return unmapped_; }
  TaskSet& task_set() { return device_->has_shared_task_set() ? device_->shared_task_set() : own_task_set_; }

  TaskSet& own_task_set() { return own_task_set_; }
  MemoryShare& share() { return share_; }
  // These two are kept up to date under the topology lock.
  Standing standing() const { return standing_; }
  void set_standing(Standing standing) { standing_ = standing; }
  PortView port() const { return port_; }
  void set_port(PortView port) { port_ = port; }
  // Under the session's lock.
  uint64_t first_arrival_after_preemption() const { return first_arrival_after_preemption_; }

  void* dh_priv = nullptr;

 private:
  friend class Session;

  const Ref<Session> session_;
  const Ref<Device> device_;
  const uint16_t lun_;
  const bool read_only_;
  std::atomic<Standing> standing_{Standing::kNoRegistrations};
  std::atomic<PortView> port_{PortView{}};

  // Written under the session's lock.
  std::atomic<bool> unmapped_{true};  // false exactly while the session's table holds it
  std::atomic<bool> has_attention_{false};
  unsigned commands_ = 0;
  uint64_t serial_ = 0;
  uint64_t first_arrival_after_preemption_ = 0;
  UnitAttentions attentions_;
  LunHandle* handle_ = nullptr;  // holds a reference
  Tally* tally_ = nullptr;       // the session's
  bool left_with_session_ = false;

  TaskSet own_task_set_;
  MemoryShare share_{device_->budget()};
};

}  // namespace scst
