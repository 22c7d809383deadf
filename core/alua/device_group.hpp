// SPDX-License-Identifier: GPL-2.0
// Devices that share their target port groups, and so fail over together. What belongs to a group changes under both
// the configuration lock and the topology lock.
#pragma once

#include <string_view>

#include "core/alua/target_group.hpp"
#include "core/base/list.hpp"
#include "core/base/vector.hpp"
#include "core/config/node.hpp"

namespace scst {

class Device;
class Session;

class DeviceGroup : public Link<> {
 public:
  ~DeviceGroup();
  [[nodiscard]] int publish(std::string_view name, Node& parent);

  std::string_view name() const { return dir_->name(); }
  const List<TargetGroup>& target_groups() const { return target_groups_; }
  TargetGroup* group_of(std::string_view target) const;
  PortView view_from(const Target& target) const REQUIRES(topology_lock());
  // Those that are not listed yet. False without memory.
  [[nodiscard]] bool add_remote_ports(Vector<uint16_t>& ports) const REQUIRES(topology_lock());
  // Brings every nexus of the devices up to date, and with `state_changed` tells all sessions but `sender` so.
  void refresh(bool state_changed = false, const Session* sender = nullptr) REQUIRES(topology_lock());
  // After a group with a local port has changed its state, and before refresh().
  void tell_handlers() const REQUIRES(topology_lock());
  // Under the configuration lock. However many stores hang, it returns within seconds.
  void await_handlers() const EXCLUDES(topology_lock());
  void remove_device(Device& device) EXCLUDES(topology_lock());

 private:
  int show_devices_help(scst_text* out) const;
  int store_devices(std::string_view text, scst_text* error);
  int add_device(Device& device, scst_text* error);
  int show_groups_help(scst_text* out) const;
  int store_groups(std::string_view text, scst_text* error);

  Vector<Device*> devices_;
  List<TargetGroup> target_groups_;  // owns them
  Directory dir_;
  Directory devices_dir_;
  Directory groups_dir_;
};

// The directory device_groups. Everything here needs the configuration lock.
class DeviceGroups : Pinned {
 public:
  [[nodiscard]] int start(Node& root);
  void stop();
  // The local target of this name has come, or is about to go.
  void target_changed(std::string_view name, Target* local);

 private:
  int show_help(scst_text* out) const;
  int store(std::string_view text, scst_text* error);

  List<DeviceGroup> groups_;  // owns them
  Directory dir_;
};

DeviceGroups& device_groups();

}  // namespace scst
