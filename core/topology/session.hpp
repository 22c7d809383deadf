// SPDX-License-Identifier: GPL-2.0
// An I_T nexus. session.cpp has its life, session_luns.cpp what it sees, session_commands.cpp the data path,
// session_statistics.cpp what it has done, and session_watch.cpp its watchdog.
//
// It ends in two steps. Its users are the driver, until it unregisters, and each command, function and event; when
// the last has gone, it leaves its target and drops its nexuses. They hold references; when the last of those has
// gone, the driver is told.
#pragma once

#include <scst/scst_target.h>

#include <atomic>
#include <cstdint>

#include "core/base/list.hpp"
#include "core/base/lock.hpp"
#include "core/base/module_pin.hpp"
#include "core/config/node.hpp"
#include "core/copy/copy_results.hpp"
#include "core/scsi/lun.hpp"
#include "core/statistics/initiator_accounts.hpp"
#include "core/task/buffers.hpp"
#include "core/task/command.hpp"
#include "core/topology/black_hole.hpp"
#include "core/topology/census.hpp"
#include "core/topology/io_counters.hpp"
#include "core/topology/lun_table.hpp"
#include "core/topology/nexus.hpp"
#include "core/topology/reaped.hpp"
#include "core/topology/topology.hpp"

struct scst_session {};

namespace scst {

class Group;
class Target;
struct InTarget;

class Session : public scst_session,
                public Reaped<Session>,
                public Link<InTarget>,
                public Link<InTopology>,
                public Link<InAccount> {
 public:
  using ResultFn = void (*)(scst_session* session, void* data, int result);
  using DoneFn = void (*)(scst_session* session);

  // Beyond this many commands at one LUN, its store must be stuck: no transport's window is so wide.
  static constexpr unsigned kMaxCommandsPerLun = 4096;

  // Its life
  static Session* open(Target& target, bool atomic, const char* initiator, void* tgt_priv, void* data, ResultFn result);
  void unregister(bool wait, DoneFn done);
  Session(Target& target, const Ref<Census>& own_census, void* tgt_priv);
  ~Session();
  void finalize();
  void add_user() { users_.fetch_add(1, std::memory_order_relaxed); }
  [[nodiscard]] bool try_add_user();
  void drop_user();
  bool is_starting() const { return starting_; }
  bool has_failed() const { return failed_; }
  bool is_unregistered() const { return unregistered_; }

  uint64_t id() const { return id_; }
  Target& target() const { return *target_; }
  // The target's rel_tgt_id at the login: a nexus cannot change its identity.
  uint16_t target_port() const { return target_port_; }
  const scst_tgt_template& driver() const { return driver_; }
  const char* initiator_name() const { return initiator_name_.c_str(); }
  const uint8_t* transport_id() const { return transport_id_; }
  const BufferSource& buffer_source() const { return buffer_source_; }
  CopyResults& copy_results() { return copy_results_; }
  MemoryShare& control_share() { return control_share_; }
  BlackHole black_hole() const { return black_hole_; }
  Node* dir() const { return dir_.get(); }

  // What it sees
  Group* group() const REQUIRES(topology_lock()) { return group_; }
  // Takes the LUNs of `group`, or none. One that cannot be attached is left out, and the first such errno returned.
  int follow(Group* group) REQUIRES(topology_lock()) EXCLUDES(lock_);
  bool already_serves(const Mapping& mapping) EXCLUDES(lock_);
  [[nodiscard]] int prepare_nexus(const Mapping& mapping, Ref<Nexus>& nexus) REQUIRES(topology_lock());
  void set_nexus(unsigned lun, Ref<Nexus> nexus) REQUIRES(topology_lock()) EXCLUDES(lock_);
  Ref<Nexus> find_nexus(unsigned lun) EXCLUDES(lock_);
  bool describe_lun(unsigned from, scst_lun_info& info) EXCLUDES(lock_);
  // With no lock held during the visits.
  template <typename Visit>
  void for_each_nexus(Visit visit) {
    for (Ref<Nexus> nexus = first_nexus_from(0); nexus; nexus = first_nexus_from(nexus->lun() + 1)) visit(*nexus);
  }
  // Visits one consistent list, under a spinlock. SPC-4 6.33: it also ends REPORTED LUNS DATA HAS CHANGED.
  template <typename Visit>
  void report_luns(Visit visit) EXCLUDES(lock_) {
    const Locked locked(lock_);
    luns_changed_ = false;
    for (unsigned lun = nexuses_.next(0); lun != nexuses_.kEnd; lun = nexuses_.next(lun + 1)) {
      visit(pack_lun(lun, address_method_));
    }
  }

  // The handler's handles. The first returns 0, -EALREADY or -ENOMEM, and the last whether there was one.
  [[nodiscard]] int register_handle(Nexus& nexus, void* value) EXCLUDES(lock_);
  void* handle_of(const Nexus& nexus) EXCLUDES(lock_);
  bool withdraw_handle(Nexus& nexus, scst_handle_end why) EXCLUDES(lock_);

  // Unit attentions
  bool may_have_attention(const Nexus& nexus) const { return nexus.has_attention_ || luns_changed_; }
  void raise_attention(Nexus& nexus, uint32_t sense) EXCLUDES(lock_);
  uint32_t take_attention(Nexus& nexus, bool only_reset) EXCLUDES(lock_);
  // By an asynchronous event, if the transport has them. These sleep.
  void announce(Nexus& nexus, uint32_t sense);
  void announce_luns_changed();

  // Commands. Their memory makes them users.
  void* take_command_memory(os_alloc_mode mode) EXCLUDES(lock_);
  void return_command_memory(void* memory) EXCLUDES(lock_);
  // False if the command is held at a gate: the session's start, a reset that has yet to begin, or a suspension.
  [[nodiscard]] bool receive(Command& cmd) EXCLUDES(lock_);
  void receive_internal(Command& cmd, Nexus& nexus) EXCLUDES(lock_);
  // Notes which commands a PREEMPT AND ABORT has come too late to refuse.
  void mark_preempted(Nexus& nexus) EXCLUDES(lock_);
  void retire(Command& cmd) EXCLUDES(lock_);
  // With `close_gate`, that arrival and all after it are held until open_gate().
  uint64_t next_arrival(bool close_gate) EXCLUDES(lock_);
  void open_gate() EXCLUDES(lock_);
  void suspend() EXCLUDES(lock_);
  void resume() EXCLUDES(lock_);
  bool is_suspended() const { return suspended_; }
  // If it was held at a gate, it is now the caller's.
  [[nodiscard]] bool withdraw(Command& cmd) EXCLUDES(lock_);
  unsigned commands_at(const Nexus& nexus) EXCLUDES(lock_);
  uint64_t counter(unsigned long id) EXCLUDES(lock_);
  // These visit under a spinlock, oldest first.
  template <typename Test>
  bool any_command(Test test) EXCLUDES(lock_) {
    const Locked locked(lock_);
    for (Command& cmd : commands_) {
      if (test(cmd)) return true;
    }
    return false;
  }
  template <typename Visit>
  void for_each_command(Visit visit) {
    any_command([&](Command& cmd) {
      visit(cmd);
      return false;
    });
  }

  void count_reset(Nexus& nexus) EXCLUDES(lock_);
  // Adds what it has counted so far to the accounts of its devices, its LUNs and its initiator.
  void settle_statistics() REQUIRES(topology_lock()) EXCLUDES(lock_);
  // Settles them first. Only those that commands are using stay.
  void free_tallies() REQUIRES(topology_lock()) EXCLUDES(lock_);

  void begin_batch();
  // False unless the caller is in a batch.
  [[nodiscard]] bool add_to_batch(Command& cmd);
  void end_batch();

  void* tgt_priv;

 private:
  struct SpareMemory {
    SpareMemory* next;
  };

  int join_target();
  int create_dir();
  void start_in_thread();
  void leave_target();
  void admit(Command& cmd) REQUIRES(lock_);
  bool is_capped(const Nexus& nexus) const REQUIRES(lock_) {
    return group_caps_->are_on() || nexus.device().caps().are_on();
  }
  void refuse_excess(Command& cmd) REQUIRES(lock_);
  // Null without memory.
  Tally* tally_of(Nexus* nexus) REQUIRES(lock_) {
    Tally* const tally = slot_of(nexus);
    return tally != nullptr && !tally->is_settled ? tally : start_tally(nexus);
  }
  Tally*& slot_of(Nexus* nexus) REQUIRES(lock_) { return nexus != nullptr ? nexus->tally_ : own_tally_; }
  Tally* start_tally(Nexus* nexus) REQUIRES(lock_);
  void show_lun(unsigned lun, Nexus* nexus) REQUIRES(topology_lock());
  void tell_driver_of_luns() REQUIRES(topology_lock());
  Ref<Nexus> first_nexus_from(unsigned lun) EXCLUDES(lock_);

  void start_watchdog() REQUIRES(lock_);
  void watch_commands() EXCLUDES(lock_);
  bool check_commands() EXCLUDES(lock_);
  void set_overdue(Command& cmd, bool overdue) REQUIRES(lock_);

  int show_id(scst_text* out) const;
  int show_initiator(scst_text* out) const;
  int show_commands(unsigned long only_active, scst_text* out);
  int show_counter(unsigned long id, scst_text* out);
  int reset_counter(unsigned long id, std::string_view text, scst_text* error);
  int force_close(std::string_view text, scst_text* error);

  Membership targets_membership_;
  Membership own_membership_;
  const Ref<Target> target_;
  const scst_tgt_template& driver_;
  const uint64_t id_ = ++topology().last_session_id;
  const uint16_t target_port_;
  const BufferSource buffer_source_;
  std::atomic<unsigned> users_{1};

  SpinLock lock_{lock_class<"scst.session">};
  unsigned closed_gates_ GUARDED_BY(lock_) = 1;
  Relaxed<bool> suspended_;  // changed under lock_
  Relaxed<BlackHole> black_hole_;
  bool watched_ GUARDED_BY(lock_) = false;
  std::atomic<bool> luns_changed_{false};  // SAM-5 5.14: one unit attention for all LUNs; set under lock_
  List<Command, InSession> commands_ GUARDED_BY(lock_);
  WaitList held_ GUARDED_BY(lock_);
  unsigned held_count_ GUARDED_BY(lock_) = 0;
  uint64_t arrivals_ GUARDED_BY(lock_) = 0;
  uint64_t arrivals_when_watched_ GUARDED_BY(lock_) = 0;
  uint64_t nexuses_made_ GUARDED_BY(lock_) = 0;
  SpareMemory* spare_ GUARDED_BY(lock_) = nullptr;
  unsigned spare_count_ GUARDED_BY(lock_) = 0;
  IoCounters counters_ GUARDED_BY(lock_);
  List<Tally> tallies_ GUARDED_BY(lock_);  // these two own them
  List<Tally> settled_tallies_ GUARDED_BY(lock_);
  Tally* own_tally_ GUARDED_BY(lock_) = nullptr;
  Ref<GroupCaps> group_caps_ GUARDED_BY(lock_);  // of its group, or the last that it had
  AddressMethod address_method_ GUARDED_BY(lock_) = AddressMethod::kPeripheral;
  LunTable<Nexus> nexuses_;  // holds references; changed under the topology lock and lock_, read with either

  // Only the task in batch_task_ touches the other two.
  std::atomic<const void*> batch_task_{nullptr};
  List<Waiter, Waiting> batch_;
  os_io_plug plug_{};

  Group* group_ GUARDED_BY(topology_lock()) = nullptr;
  InitiatorAccount* account_ GUARDED_BY(topology_lock()) = nullptr;
  unsigned lun_count_ GUARDED_BY(topology_lock()) = 0;
  bool joined_ GUARDED_BY(topology_lock()) = false;
  std::atomic<bool> starting_{true};
  std::atomic<bool> failed_{false};
  std::atomic<bool> unregistered_{false};
  CopyResults copy_results_;
  MemoryShare control_share_{buffer_pools().control_budget()};
  ModulePin driver_pin_{driver_.owner};  // the watchdog's
  DelayedWork watchdog_{this, calls<&Session::watch_commands>};
  String initiator_name_;
  uint8_t* transport_id_ = nullptr;
  void* result_data_ = nullptr;
  ResultFn result_fn_ = nullptr;
  DoneFn done_fn_ = nullptr;
  Work starter_{this, calls<&Session::start_in_thread>};
  Work leaver_{this, calls<&Session::leave_target>};
  Directory dir_;
};

}  // namespace scst
