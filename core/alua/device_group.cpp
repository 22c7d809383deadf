// SPDX-License-Identifier: GPL-2.0
#include "core/alua/device_group.hpp"

#include <algorithm>

#include "core/base/log.hpp"
#include "core/config/attribute.hpp"
#include "core/config/mgmt_line.hpp"
#include "core/topology/target.hpp"

namespace scst {
namespace {

constexpr uint32_t kAccessStateChanged = 0x062a06;
constexpr unsigned kHandlerPatienceMs = 5000;
constexpr const char* kGroupHelp = "Write one of:\n  create GROUP\n  del GROUP";

// Both kinds of group are made and deleted alike. `make` gives a new one, or null without memory.
template <typename Group, typename Make>
int manage_groups(List<Group>& groups, Node& dir, std::string_view text, scst_text* error, Make make) {
  MgmtLine line(text, error);
  if (!line.is("create") && !line.is("add") && !line.is("del")) return line.unknown_verb();
  std::string_view name;
  if (const int result = line.last_word("a group name", name); result < 0) return result;
  Owned<Group> group;  // goes after the lock
  if (line.is("del")) {
    for (Group& candidate : groups) {
      if (candidate.name() == name) group.reset(&candidate);
    }
    if (!group) return fail(error, -EINVAL, "there is no group \"%.*s\"", SCST_SV(name));
    const Locked locked(topology_lock());
    groups.remove(*group);
    return 0;
  }
  group = make();
  const int result = group ? group->publish(name, dir) : -ENOMEM;
  if (result < 0) return explain_addition(error, result, "group", name);
  const Locked locked(topology_lock());
  groups.push_back(*group.release());
  return 0;
}

void refresh_device(Device& device, bool state_changed, const Session* sender) REQUIRES(topology_lock()) {
  for (Nexus& nexus : device.nexuses()) {
    const PortView before = nexus.port();
    const PortView now = device.view_from(nexus.session().target());
    nexus.set_port(now);
    if (nexus.is_unmapped()) continue;
    if (before.in_group != now.in_group || before.group_id != now.group_id) {
      nexus.session().announce(nexus, SCST_SENSE_INQUIRY_DATA_CHANGED);
    }
    const bool moved = before.state != now.state && now.state != AccessState::kTransitioning;
    if (now.in_group && (state_changed || moved) && &nexus.session() != sender) {
      nexus.session().announce(nexus, kAccessStateChanged);
    }
  }
}

}  // namespace

DeviceGroup::~DeviceGroup() {
  dir_.remove();
  while (!devices_.empty()) remove_device(*devices_[devices_.size() - 1]);
  while (TargetGroup* const group = target_groups_.pop_front()) Destroy{}(group);
}

int DeviceGroup::publish(std::string_view name, Node& parent) {
  static constexpr scst_attr kDevices[] = {
      attribute<&DeviceGroup::show_devices_help, &DeviceGroup::store_devices>("mgmt"), {}};
  static constexpr scst_attr kGroups[] = {attribute<&DeviceGroup::show_groups_help, &DeviceGroup::store_groups>("mgmt"),
                                          {}};
  int result = dir_.create(parent, name);
  if (result == 0) result = devices_dir_.create(*dir_, "devices", kDevices, this);
  return result == 0 ? groups_dir_.create(*dir_, "target_groups", kGroups, this) : result;
}

TargetGroup* DeviceGroup::group_of(std::string_view target) const {
  for (TargetGroup& group : target_groups_) {
    if (group.find_member(target) != nullptr) return &group;
  }
  return nullptr;
}

// By name, so that the sessions of a deleted target keep their state until they have closed.
PortView DeviceGroup::view_from(const Target& target) const {
  const TargetGroup* const group = group_of(target.name());
  return group != nullptr ? PortView{group->id(), group->state(), true} : PortView{};
}

bool DeviceGroup::add_remote_ports(Vector<uint16_t>& ports) const {
  for (const TargetGroup& group : target_groups_) {
    for (const GroupMember& member : group.members()) {
      const uint16_t port = member.is_local() ? 0 : member.relative_id();
      if (port != 0 && std::count(ports.begin(), ports.end(), port) == 0 && !ports.push_back(port)) return false;
    }
  }
  return true;
}

void DeviceGroup::refresh(bool state_changed, const Session* sender) {
  for (Device* const device : devices_) refresh_device(*device, state_changed, sender);
}

void DeviceGroup::tell_handlers() const {
  bool accessible = false;
  for (const TargetGroup& group : target_groups_) {
    accessible |= group.state() <= AccessState::kNonOptimized && group.has_local_port();
  }
  for (Device* const device : devices_) {
    if (device->type().alua_changed != nullptr) device->type().alua_changed(device, accessible);
  }
}

void DeviceGroup::await_handlers() const {
  const uint64_t deadline = os_now_ms() + kHandlerPatienceMs;
  for (Device* const device : devices_) {
    const uint64_t now = os_now_ms();
    if (now < deadline && device->type().await_alua != nullptr) device->type().await_alua(device, deadline - now);
  }
}

int DeviceGroup::show_devices_help(scst_text* out) const {
  return show_string(out, "Write one of:\n  add DEVICE\n  del DEVICE");
}

int DeviceGroup::store_devices(std::string_view text, scst_text* error) {
  MgmtLine line(text, error);
  if (!line.is("add") && !line.is("del")) return line.unknown_verb();
  std::string_view name;
  if (const int result = line.last_word("a device name", name); result < 0) return result;
  Device* const device = Device::find(name);
  if (device == nullptr) return fail(error, -EINVAL, "there is no device \"%.*s\"", SCST_SV(name));
  if (line.is("add")) return add_device(*device, error);
  if (device->group() != this) return fail(error, -EINVAL, "%s is not in this group", device->c_name());
  remove_device(*device);
  return 0;
}

int DeviceGroup::add_device(Device& device, scst_text* error) {
  if (device.group() != nullptr) {
    return fail(error, -EEXIST, "%s is in the device group %.*s already", device.c_name(),
                SCST_SV(device.group()->name()));
  }
  const Locked locked(topology_lock());
  if (!devices_.make_room()) return -ENOMEM;
  if (const int result = devices_dir_->add_link(device.name(), device.dir()); result < 0) return result;
  devices_.emplace_back() = &device;
  device.set_group(this);
  refresh_device(device, false, nullptr);
  return 0;
}

void DeviceGroup::remove_device(Device& device) {
  devices_dir_->remove_link(device.name());
  const Locked locked(topology_lock());
  devices_.erase(std::find(devices_.begin(), devices_.end(), &device));
  device.set_group(nullptr);
  refresh_device(device, false, nullptr);
}

int DeviceGroup::show_groups_help(scst_text* out) const { return show_string(out, kGroupHelp); }

int DeviceGroup::store_groups(std::string_view text, scst_text* error) {
  const int result = manage_groups(target_groups_, *groups_dir_, text, error,
                                   [this] { return try_make<TargetGroup>(OS_MAY_SLEEP, *this); });
  const Locked locked(topology_lock());
  if (result == 0) refresh();
  return result;
}

int DeviceGroups::start(Node& root) {
  static constexpr scst_attr kAttrs[] = {attribute<&DeviceGroups::show_help, &DeviceGroups::store>("mgmt"), {}};
  return dir_.create(root, "device_groups", kAttrs, this);
}

void DeviceGroups::stop() {
  dir_.remove();
  while (DeviceGroup* const group = groups_.pop_front()) Destroy{}(group);
}

void DeviceGroups::target_changed(std::string_view name, Target* local) {
  for (const DeviceGroup& devices : groups_) {
    const TargetGroup* const group = devices.group_of(name);
    if (group != nullptr && group->find_member(name)->become(local) < 0) {
      log(OS_LOG_ERROR, "no memory to show %.*s in its target group, which it is still in", SCST_SV(name));
    }
  }
}

int DeviceGroups::show_help(scst_text* out) const { return show_string(out, kGroupHelp); }

int DeviceGroups::store(std::string_view text, scst_text* error) {
  return manage_groups(groups_, *dir_, text, error, [] { return try_make<DeviceGroup>(OS_MAY_SLEEP); });
}

}  // namespace scst
