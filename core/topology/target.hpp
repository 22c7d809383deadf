// SPDX-License-Identifier: GPL-2.0
// A target port. Its driver and each session hold a reference.
#pragma once

#include <scst/scst_target.h>

#include <atomic>
#include <string_view>

#include "core/base/list.hpp"
#include "core/base/name_index.hpp"
#include "core/base/work.hpp"
#include "core/config/node.hpp"
#include "core/config/proc.hpp"
#include "core/task/retry_queue.hpp"
#include "core/topology/availability.hpp"
#include "core/topology/census.hpp"
#include "core/topology/group.hpp"
#include "core/topology/reaped.hpp"
#include "core/topology/session.hpp"
#include "core/topology/topology.hpp"

struct scst_tgt {};

namespace scst {

class Target final : public scst_tgt,
                     public Reaped<Target>,
                     public Indexed<Target>,
                     public Link<>,
                     Availability::Subject {
 public:
  Target(const scst_tgt_template& driver, const Ref<Census>& drivers_census, void* tgt_priv);
  ~Target();
  void finalize() { watchdog_.cancel(); }

  // Its life, in this order and under the configuration lock.
  [[nodiscard]] int publish(std::string_view name, Node& driver_dir, proc_dir_entry* driver_proc, unsigned number);
  // Removes its files, refuses new sessions and tells the driver. Only the first call does anything.
  void release();
  // Takes the LUNs from any session that is left.
  void dismantle();

  std::string_view name() const { return name_.view(); }
  const char* c_name() const override { return name_.c_str(); }
  const scst_tgt_template& driver() const { return driver_; }
  const Ref<Census>& session_census() const { return session_census_; }
  Node& dir() const { return *dir_; }
  Node& sessions_dir() const { return *sessions_dir_; }
  const ProcEntry& proc_file() const { return proc_file_; }
  bool is_enabled() const { return enabled_; }
  uint16_t relative_id() const { return port_number_.value(); }
  InitiatorAccounts& initiator_accounts() { return initiator_accounts_; }
  RetryQueue& retries() { return retries_; }
  Availability& availability() { return availability_; }
  // A driver that can close its sessions does that instead, so that initiators try another path.
  bool refuses_commands() const { return !availability_.is_serving() && driver_.close_session == nullptr; }

  // Under the configuration lock.
  Group& own_group() const { return *own_group_; }
  const List<Group>& groups() const { return groups_; }
  Group* find_group(std::string_view name) const;
  // Even with sessions, which move to other groups.
  void drop_group(Group& group) EXCLUDES(topology_lock());
  // `later` has no initiators yet, and will be tried just after `earlier`.
  void rank_behind(Group& earlier, Group& later) EXCLUDES(topology_lock());

  // Null once the target is released. An empty name matches no pattern.
  Group* group_for(std::string_view initiator) REQUIRES(topology_lock());
  const List<Session, InTarget>& sessions() const REQUIRES(topology_lock()) { return sessions_; }
  void add_session(Session& session) REQUIRES(topology_lock());
  void remove_session(Session& session) REQUIRES(topology_lock()) { sessions_.remove(session); }
  void reassign_sessions() REQUIRES(topology_lock());
  void tell_of_first_lun(Session& session) REQUIRES(topology_lock());

  void* tgt_priv;
  Relaxed<uint16_t> transport_version;
  Relaxed<uint16_t> physical_version;

 private:
  // target_state.cpp
  void stop_commands() override;
  bool is_drained() const override;
  int tell_driver(const scst_state_change& change, scst_text* error) override;
  void deliver(scst_event event) override { driver_.on_event(this, event, nullptr); }

  static const TextSetting::Rules kComment;

  int create_files();
  int switch_on_for_good();
  int show_enabled(scst_text* out) const;
  int store_enabled(std::string_view text, scst_text* error);
  int show_relative_id(scst_text* out) const;
  int store_relative_id(std::string_view text, scst_text* error);
  int check_relative_id(uint16_t id, scst_text* error) const;
  int show_table_size(scst_text* out) const;
  int show_counter(unsigned long id, scst_text* out) const;
  int show_groups_help(scst_text* out) const;
  int store_groups(std::string_view text, scst_text* error);
  int create_group(std::string_view name, scst_text* error);
  int delete_group(std::string_view name, scst_text* error);

  void arm_watchdog();
  void time_out_stuck_commands();
  Ref<Command> find_stuck_command();

  Membership drivers_membership_;
  const scst_tgt_template& driver_;
  Ref<Census> session_census_;
  String name_;
  std::atomic<bool> enabled_{false};
  PortNumber port_number_{*this};
  Availability availability_{*this, "target", driver_.abort_timeout != 0 ? driver_.abort_timeout : 30};
  // These three change under both locks.
  bool released_ = false;
  Owned<Group> own_group_;
  List<Group> groups_;  // owns them; oldest first
  List<Session, InTarget> sessions_ GUARDED_BY(topology_lock());
  TextSetting comment_{kComment};

  RetryQueue retries_;
  DelayedWork watchdog_{this, calls<&Target::time_out_stuck_commands>};
  Directory dir_;
  Directory groups_dir_;
  Directory sessions_dir_;
  InitiatorAccounts initiator_accounts_;
  ProcEntry proc_file_;
};

}  // namespace scst
