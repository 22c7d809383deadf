// SPDX-License-Identifier: GPL-2.0
// A logical unit. Its handler, each nexus and each reset hold a reference; the last one to go detaches it.
#pragma once

#include <scst/scst_handler.h>

#include <atomic>
#include <string_view>

#include "core/alua/access_state.hpp"
#include "core/base/list.hpp"
#include "core/base/name_index.hpp"
#include "core/base/relaxed.hpp"
#include "core/cluster/cluster_mode.hpp"
#include "core/config/kept_number.hpp"
#include "core/config/node.hpp"
#include "core/host/host_devices.hpp"
#include "core/pr/persistent_reservations.hpp"
#include "core/qos/caps.hpp"
#include "core/scsi/opcodes.hpp"
#include "core/scsi/reservation.hpp"
#include "core/statistics/account.hpp"
#include "core/task/buffers.hpp"
#include "core/task/store_workers.hpp"
#include "core/task/task_set.hpp"
#include "core/topology/availability.hpp"
#include "core/topology/census.hpp"
#include "core/topology/pauses.hpp"
#include "core/topology/reaped.hpp"
#include "core/topology/store_watch.hpp"
#include "core/topology/topology.hpp"

struct scst_device {};

namespace scst {

class DeviceGroup;
class Mapping;
class Nexus;
class Target;

class Device final : public scst_device,
                     public Reaped<Device>,
                     public Indexed<Device>,
                     public Link<>,
                     Availability::Subject {
 public:
  static constexpr const char* kNumaNodeName = "numa_node_id";
  static KeptNumber make_numa_node() { return {kNumaNodeName, -1, -1}; }

  Device(const scst_dev_type& type, const Ref<Census>& handlers_census, const Ref<Census>& own_census, int id,
         void* dh_priv, HostDevice* host);
  void finalize();

  // Under the configuration lock
  static Device* find(std::string_view name);
  [[nodiscard]] int publish(std::string_view name, Node& handler_dir, scst_text* error);
  void unpublish();
  bool is_published() const { return published_; }
  // Returns the number of the link in exported/, or an errno.
  [[nodiscard]] int add_mapping(Mapping& mapping, Node& lun_dir);
  void remove_mapping(Mapping& mapping, int number);
  // Whether an initiator's command can reach it: it has a LUN outside the copy manager, or had one a moment ago.
  bool is_exported() const;
  KeptNumber& numa_node() { return numa_node_; }

  // Fixed once attach() has returned
  std::string_view name() const { return name_.view(); }
  const char* c_name() const override { return name_.c_str(); }
  int id() const { return id_; }
  const scst_dev_type& type() const { return type_; }
  const Ref<Census>& own_census() const { return own_membership_.census(); }
  scsi_device* scsi() const { return host_.scsi(); }
  Node& dir() const { return *dir_; }
  bool is_read_only() const { return read_only_; }
  void set_read_only(bool read_only) { read_only_ = read_only; }
  bool has_symmetric_access() const { return symmetric_access_; }
  void set_symmetric_access(bool symmetric) { symmetric_access_ = symmetric; }

  // Never 0, but for a tape whose blocks are of variable size.
  uint32_t block_size() const { return block_size_; }
  void set_block_size(uint32_t bytes) { block_size_ = bytes != 0 || type_.type == device_type::kTape ? bytes : 1; }
  // Each field is current, but a change of several is not one step.
  scst_control control() const { return {tst_, qerr_, d_sense_, swp_, tas_}; }
  void set_control(scst_control control);
  bool is_protected_by_software() const { return swp_; }
  bool has_shared_task_set() const { return tst_ == 0; }
  bool takes_part_in_copies() const { return copy_manager_luns_ != 0; }

  Availability& availability() { return availability_; }
  StoreWatch& watch() { return watch_; }
  Caps& caps() { return caps_; }
  Account& account() { return account_; }
  DeviceBlock& block() { return block_; }
  Reservation& reservation() { return reservation_; }
  TaskSet& shared_task_set() { return shared_task_set_; }
  const std::atomic<unsigned>& holds() const { return holds_; }
  BufferBudget& budget() { return budget_; }
  StoreWorkers& workers() { return workers_; }
  // One at a time, and never behind the store: for persistent reservations.
  StoreWorkers& serial_workers() { return serial_workers_; }
  PersistentReservations& persistent() { return persistent_; }
  cluster::ClusterMode& cluster() { return cluster_; }
  // Changed under both the configuration lock and the topology lock.
  DeviceGroup* group() const { return group_; }
  void set_group(DeviceGroup* group) REQUIRES(topology_lock()) { group_ = group; }
  PortView view_from(const Target& target) const REQUIRES(topology_lock());
  const List<Nexus>& nexuses() const REQUIRES(topology_lock()) { return nexuses_; }
  // The relative IDs of the targets that map it. False without memory.
  [[nodiscard]] bool list_target_ports(Vector<uint16_t>& ports) const EXCLUDES(topology_lock());

  void add_nexus(Nexus& nexus) REQUIRES(topology_lock());
  void remove_nexus(Nexus& nexus) REQUIRES(topology_lock());
  // Tells every session but the one with that ID.
  void announce(uint32_t sense, uint64_t except = 0) EXCLUDES(topology_lock());
  // The effects of a reset (SAM-5 6.3.3), once its commands are aborted.
  void reset(uint32_t sense) EXCLUDES(topology_lock());
  // Of every session. `ending` is as for Command::mark_aborted().
  void abort_commands(uint32_t ending, bool spare_those_served_offline) EXCLUDES(topology_lock());
  // Tests under the session's spinlock.
  bool any_command(bool (*test)(const Command&)) const EXCLUDES(topology_lock());
  bool has_aborted_commands_in_handler() const EXCLUDES(topology_lock());
  // Keeps new commands dormant.
  void hold() { ++holds_; }
  void release_hold() EXCLUDES(topology_lock());
  void release_hold_locked() REQUIRES(topology_lock());
  void reconsider_task_sets() REQUIRES(topology_lock());

  void* dh_priv;
  std::atomic<bool> explicit_alua{false};
  Relaxed<bool> keeps_order;

 private:
  void stop_commands() override { abort_commands(SCST_SENSE_MANUAL_INTERVENTION, true); }
  bool is_drained() const override { return !has_aborted_commands_in_handler(); }
  int tell_driver(const scst_state_change& change, scst_text* error) override;
  void prepare_to_serve() override { announce(SCST_SENSE_MEDIUM_CHANGED); }
  void deliver(scst_event event) override { type_.on_event(this, event); }

  int create_files(Node& handler_dir);
  int show_statistics(scst_text* out) const EXCLUDES(topology_lock());
  int show_pool_type(scst_text* out) const;
  int store_pool_type(std::string_view text, scst_text* error);

  Membership handlers_membership_;
  Membership own_membership_;
  HostClaim host_;

  // Read for every command, and seldom written.
  const scst_dev_type& type_;
  Relaxed<uint32_t> block_size_ = 512;
  bool read_only_ = false;
  bool symmetric_access_ = false;
  std::atomic<uint8_t> tst_{1};
  std::atomic<uint8_t> qerr_{0};
  std::atomic<bool> d_sense_{false};
  std::atomic<bool> swp_{false};
  std::atomic<bool> tas_{false};
  std::atomic<unsigned> copy_manager_luns_{0};
  std::atomic<unsigned> holds_{0};
  Reservation reservation_{cluster_};
  BufferBudget budget_;
  Availability availability_{*this, "device", type_.abort_timeout != 0 ? type_.abort_timeout : 60};
  StoreWatch watch_{*this, type_.owner};
  Caps caps_;

  const int id_;
  bool published_ = false;
  String name_;
  List<Nexus> nexuses_ GUARDED_BY(topology_lock());  // including those that are unmapped and draining
  List<Mapping> mappings_;                           // changed under both locks
  DeviceGroup* group_ = nullptr;
  PersistentReservations persistent_{*this};
  cluster::ClusterMode cluster_{*this};
  DeviceBlock block_{*this};
  Account account_;
  unsigned exports_made_ = 0;

  KeptNumber threads_;
  KeptNumber queue_depth_{"max_tgt_dev_commands", 0, 64};
  KeptNumber numa_node_ = make_numa_node();
  std::atomic<scst_dev_type_threads_pool_type> pool_type_;
  Ref<Node> handler_dir_;
  Directory dir_;
  Directory exported_dir_;

  TaskSet shared_task_set_{holds_};
  WorkQueue work_queue_;
  StoreWorkers workers_{work_queue_, StoreWorkers::kLimit};
  StoreWorkers serial_workers_{work_queue_, 1};
};

}  // namespace scst
