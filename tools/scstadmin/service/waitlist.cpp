// SPDX-License-Identifier: GPL-2.0
#include "tools/scstadmin/service/waitlist.hpp"

#include <algorithm>
#include <functional>

#include "tools/scstadmin/plan_copy_manager.hpp"
#include "tools/scstadmin/service/modules.hpp"
#include "tools/scstadmin/text.hpp"

namespace scstadmin {
namespace {

void drop_devices(Configuration& configuration, const std::function<bool(const std::string&)>& drops) {
  const auto by_name = [&](const auto& entry) { return drops(entry.first); };
  const auto by_lun = [&](const auto& entry) { return drops(entry.second.device); };
  std::erase_if(configuration.handlers,
                [&](const auto& entry) { return is_daemon_section(entry.first, entry.second) && drops(entry.first); });
  for (auto& [name, handler] : configuration.handlers) std::erase_if(handler.devices, by_name);
  for (auto& [name, group] : configuration.device_groups) std::erase_if(group.devices, by_name);
  for (auto& [name, driver] : configuration.drivers) {
    for (auto& [target_name, target] : driver.targets) {
      std::erase_if(target.luns, by_lun);
      for (auto& [group_name, group] : target.groups) std::erase_if(group.luns, by_lun);
    }
  }
}

// Leaves only those that are running, and none of their settings.
template <typename Objects, typename LiveObjects>
Objects& keep_bare(Objects& objects, const LiveObjects& live) {
  std::erase_if(objects, [&](const auto& entry) { return !live.contains(entry.first); });
  for (auto& [name, object] : objects) object.attributes.clear();
  return objects;
}

// A drive that has been deleted, or given another medium, is left alone.
Configuration with_medium(const std::string& name, const std::string& path, const LiveState& live) {
  Configuration part;
  const LiveHandler* drives = find_in(live.handlers, "vcdrom");
  const LiveDevice* drive = drives != nullptr ? find_in(drives->devices, name) : nullptr;
  if (drive == nullptr) return part;
  const Reading* medium = drive->find("filename");
  if (medium == nullptr || !medium->text.starts_with('/')) part.handlers["vcdrom"].devices[name].set("filename", path);
  return part;
}

bool says(const Object& object, const char* attribute, std::string_view text) {
  const Value* value = object.find(attribute);
  return value != nullptr && value->text == text;
}

}  // namespace

Waitlist::Waitlist(Configuration wanted, const LiveState& live, const Names& held, bool waits_for_stores, Host& host)
    : wanted_(std::move(wanted)), present_(wanted_) {
  find_latecomers(live, waits_for_stores, host);
  for (auto& [name, driver] : present_.drivers) {
    // Their initiators are on this host, and learn of each LUN as it comes.
    if (name == kCopyManager || name == "scst_local") continue;
    const LiveDriver* loaded = find_in(live.drivers, name);
    for (auto& [target_name, target] : driver.targets) {
      const std::string path = concat("targets/", name, "/", target_name);
      consider_holding(path, loaded, target_name, held.contains(path), target);
    }
  }
  std::erase_if(awaited_, [&](const auto& entry) {
    const auto waits_for_it = [&](const auto& hold) { return hold.second.contains(entry.first); };
    return entry.second.kind == Latecomer::kStore && std::none_of(holds_.begin(), holds_.end(), waits_for_it);
  });
  drop_devices(present_,
               [&](const std::string& device) { return awaited_.contains(device) && awaited_.at(device).is_absent(); });
}

void Waitlist::find_latecomers(const LiveState& live, bool waits_for_stores, Host& host) {
  for (auto& [handler_name, handler] : present_.handlers) {
    const LiveHandler* loaded = find_in(live.handlers, handler_name);
    if (loaded == nullptr) {
      if (is_daemon_section(handler_name, handler)) awaited_.emplace(handler_name, Latecomer{Latecomer::kOfDaemon});
      continue;
    }
    for (auto& [name, device] : handler.devices) {
      if (loaded->passes_through && !live.device_directories.contains(name)) {
        awaited_.emplace(name, Latecomer{Latecomer::kOfHost});
      }
      const Value* file = device.find("filename");
      if (file == nullptr || !file->text.starts_with('/')) continue;
      // A store that has come is opened only at the kernel's next try.
      const LiveDevice* running = handler_name != "vcdrom" ? find_in(loaded->devices, name) : nullptr;
      if (!host.is_missing(file->text) && (running == nullptr || !running->reads("state", "offline"))) continue;
      if (handler_name == "vcdrom") {
        awaited_.emplace(name, Latecomer{Latecomer::kMedium, file->text});
        device.attributes.erase("filename");
      } else if (waits_for_stores && !says(device, "active", "0")) {
        awaited_.emplace(name, Latecomer{Latecomer::kStore, file->text});
      }
    }
  }
}

void Waitlist::consider_holding(const std::string& path, const LiveDriver* driver, const std::string& name,
                                bool was_held, Target& target) {
  const LiveTarget* running = driver != nullptr ? find_in(driver->targets, name) : nullptr;
  if (says(target, "state", "offline")) return;
  const bool is_online = running == nullptr || running->reads("state", "online");
  const bool serves =
      running != nullptr && running->reads("enabled", "1") && !driver->reads("enabled", "0") && is_online;
  if (serves || (!is_online && !was_held)) return;

  Names devices;
  const auto note = [&](const Luns& luns) {
    for (const auto& [number, lun] : luns) {
      const Latecomer* late = find_in(awaited_, lun.device);
      if (late != nullptr && late->kind != Latecomer::kMedium) devices.insert(lun.device);
    }
  };
  note(target.luns);
  for (const auto& [group_name, group] : target.groups) note(group.luns);
  if (!devices.empty()) {
    target.set("state", "offline");
    holds_.emplace(path, std::move(devices));
  } else if (!is_online) {
    holds_.emplace(path, Names());
  }
}

Names Waitlist::held() const {
  Names paths;
  for (const auto& [path, devices] : holds_) paths.insert(path);
  return paths;
}

std::string Waitlist::report() const {
  std::string text;
  for (const auto& [name, late] : awaited_) {
    const std::string what = late.kind == Latecomer::kOfDaemon ? "its daemon"
                             : late.kind == Latecomer::kOfHost ? "the host to have it"
                                                               : late.path;
    text += concat("Device ", name, " waits for ", what, ".\n");
  }
  for (const auto& [path, devices] : holds_) {
    text += concat("Target ", last_component(path), " stays offline for");
    for (const std::string& device : devices) text += concat(" ", device);
    text += ".\n";
  }
  return text;
}

Names Waitlist::arrivals(bool waits_for_stores, ControlTree& tree, Host& host) const {
  const auto has_arrived = [&](const std::string& name, const Latecomer& late) {
    if (late.kind == Latecomer::kMedium) return !host.is_missing(late.path);
    if (late.kind != Latecomer::kStore) return tree.find(join_path("devices", name)).has_value();
    const std::optional<Reading> state = read_attribute(tree, concat("devices/", name, "/state"));
    return !waits_for_stores || !state || state->text == "online";
  };
  Names names;
  for (const auto& [name, late] : awaited_) {
    if (has_arrived(name, late)) names.insert(name);
  }
  return names;
}

bool Waitlist::needs_attaching(const std::string& device) const {
  return awaited_.at(device).kind != Latecomer::kStore;
}

std::optional<Configuration> Waitlist::attachment(const std::string& device, const LiveState& live) const {
  const Latecomer& late = awaited_.at(device);
  if (late.kind == Latecomer::kMedium) return with_medium(device, late.path, live);
  if (!(late.kind == Latecomer::kOfDaemon ? live.has_device(device) : live.device_directories.contains(device))) {
    return std::nullopt;
  }
  Configuration part = wanted_;
  drop_devices(part, [&](const std::string& name) { return name != device; });
  part.attributes.clear();
  keep_bare(part.handlers, live.handlers);
  for (auto& [name, group] : keep_bare(part.device_groups, live.device_groups)) group.target_groups.clear();
  for (auto& [name, driver] : keep_bare(part.drivers, live.drivers)) {
    const auto& running = live.drivers.at(name).targets;
    for (auto& [target_name, target] : keep_bare(driver.targets, running)) {
      for (auto& [group_name, group] : keep_bare(target.groups, running.at(target_name).groups)) {
        group.initiators.clear();
      }
    }
  }
  return part;
}

Names Waitlist::strike_off(const Names& devices) {
  for (const std::string& device : devices) {
    awaited_.erase(device);
    for (auto& [path, awaited] : holds_) awaited.erase(device);
  }
  Names released;
  for (const auto& [path, awaited] : holds_) {
    if (awaited.empty()) released.insert(path);
  }
  for (const std::string& path : released) holds_.erase(path);
  return released;
}

}  // namespace scstadmin
