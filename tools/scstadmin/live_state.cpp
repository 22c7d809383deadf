// SPDX-License-Identifier: GPL-2.0
#include "tools/scstadmin/live_state.hpp"

#include <algorithm>

#include "tools/scstadmin/attribute_traits.hpp"
#include "tools/scstadmin/text.hpp"

namespace scstadmin {
namespace {

constexpr std::string_view kParametersHelp = "The following parameters available:";
constexpr std::string_view kDriverAttributesHelp = "The following target driver attributes available:";
constexpr std::string_view kTargetAttributesHelp = "The following target attributes available:";

Names names_in_help(const std::string& help, std::string_view prefix) {
  for (const std::string& line : split(help, "\n")) {
    if (!line.starts_with(prefix)) continue;
    const std::vector<std::string> names = split(std::string_view(line).substr(prefix.size()), ", .");
    return {names.begin(), names.end()};
  }
  return {};
}

// Numbers sort by their length first.
bool in_numbered_order(const LiveAttribute& one, const LiveAttribute& other) {
  const std::string& first = one.file.name;
  const std::string& second = other.file.name;
  return first.size() != second.size() ? first.size() < second.size() : first < second;
}

class SnapshotReader {
 public:
  explicit SnapshotReader(ControlTree& tree) : tree_(tree) {}

  LiveState read() {
    LiveState state;
    read_object(state, std::string(kTreeRoot));
    for (const std::string& name : names_in("handlers", Entry::Kind::kDirectory)) {
      read_handler(state.handlers[name], join_path("handlers", name));
    }
    for (const std::string& name : names_in("targets", Entry::Kind::kDirectory)) {
      read_driver(state.drivers[name], join_path("targets", name));
    }
    for (const std::string& name : names_in("device_groups", Entry::Kind::kDirectory)) {
      read_device_group(state.device_groups[name], join_path("device_groups", name));
    }
    return state;
  }

 private:
  void read_handler(LiveHandler& handler, const std::string& path) {
    read_object(handler, path);
    handler.device_parameters = names_in_help(help_of(path), kParametersHelp);
    for (const std::string& name : names_in(path, Entry::Kind::kLink)) {
      read_object(handler.devices[name], join_path("devices", name), handler.device_parameters);
    }
  }

  void read_driver(LiveDriver& driver, const std::string& path) {
    const std::optional<Entry> mgmt = tree_.find(join_path(path, "mgmt"));
    driver.creates_targets = mgmt && mgmt->writable();
    const std::string help = help_of(path);
    driver.target_parameters = names_in_help(help, kParametersHelp);
    driver.dynamic_driver_attributes = names_in_help(help, kDriverAttributesHelp);
    driver.dynamic_target_attributes = names_in_help(help, kTargetAttributesHelp);
    read_object(driver, path, {}, driver.dynamic_driver_attributes);
    for (const std::string& name : names_in(path, Entry::Kind::kDirectory)) {
      if (name != "module") read_target(driver.targets[name], join_path(path, name), driver);
    }
  }

  void read_target(LiveTarget& target, const std::string& path, const LiveDriver& driver) {
    read_object(target, path, driver.target_parameters, driver.dynamic_target_attributes);
    read_luns(target.luns, path);
    target.has_sessions = !names_in(join_path(path, "sessions"), Entry::Kind::kDirectory).empty();
    const std::string groups = join_path(path, "ini_groups");
    for (const std::string& name : names_in(groups, Entry::Kind::kDirectory)) {
      LiveGroup& group = target.groups[name];
      read_object(group, join_path(groups, name));
      read_luns(group.luns, group.path);
      group.initiators = names_in(join_path(group.path, "initiators"), Entry::Kind::kFile);
      group.initiators.erase("mgmt");
    }
  }

  void read_device_group(LiveDeviceGroup& devices, const std::string& path) {
    read_object(devices, path);
    devices.devices = names_in(join_path(path, "devices"), Entry::Kind::kLink);
    const std::string groups = join_path(path, "target_groups");
    for (const std::string& name : names_in(groups, Entry::Kind::kDirectory)) {
      LiveTargetGroup& group = devices.target_groups[name];
      read_object(group, join_path(groups, name));
      for (const Entry& entry : entries_in(group.path)) {
        const std::string member = join_path(group.path, entry.name);
        if (entry.kind == Entry::Kind::kLink) group.targets[entry.name].path = member;
        if (entry.kind == Entry::Kind::kDirectory) read_object(group.targets[entry.name], member);
      }
    }
  }

  void read_luns(LiveLuns& luns, const std::string& owner_path) {
    luns.path = join_path(owner_path, "luns");
    luns.parameters.merge(names_in_help(help_of(luns.path), kParametersHelp));
    for (const std::string& name : names_in(luns.path, Entry::Kind::kDirectory)) {
      const std::string path = join_path(luns.path, name);
      const std::optional<uint64_t> number = parse_number(name);
      const std::optional<std::string> device = tree_.link_name(join_path(path, "device"));
      if (!number || !device) continue;
      LiveLun& lun = luns.by_number[static_cast<unsigned>(*number)];
      lun.device = *device;
      read_object(lun, path, luns.parameters);
    }
  }

  void read_object(LiveObject& object, const std::string& path, const Names& parameters = {},
                   const Names& dynamic_names = {}) {
    object.path = path;
    for (const Entry& file : entries_in(path)) {
      if (file.kind != Entry::Kind::kFile || file.name == "mgmt") continue;
      const std::string stem(without_number(file.name));
      const bool is_dynamic = dynamic_names.contains(stem);
      const bool matters = file.writable() || is_dynamic || parameters.contains(file.name) ||
                           file.name == "hw_target" || file.name == "auto_cm_assignment";
      LiveAttribute attribute{file, std::nullopt};
      if (file.readable() && matters) attribute.value = read_attribute(tree_, join_path(path, file.name));
      if (!is_dynamic) {
        object.attributes.emplace(file.name, std::move(attribute));
      } else if (attribute.value) {
        object.dynamic[stem].push_back(std::move(attribute));
      }
    }
    for (auto& [name, values] : object.dynamic) std::sort(values.begin(), values.end(), in_numbered_order);
  }

  std::string help_of(const std::string& directory) { return tree_.read(join_path(directory, "mgmt")).value_or(""); }

  std::vector<Entry> entries_in(const std::string& directory) {
    return tree_.list(directory).value_or(std::vector<Entry>());
  }

  Names names_in(const std::string& directory, Entry::Kind kind) {
    Names names;
    for (const Entry& entry : entries_in(directory)) {
      if (entry.kind == kind) names.insert(entry.name);
    }
    return names;
  }

  ControlTree& tree_;
};

}  // namespace

std::optional<Reading> read_attribute(ControlTree& tree, const std::string& path) {
  const std::optional<std::string> contents = tree.read(path);
  if (!contents) return std::nullopt;
  return Reading{std::string(first_line(*contents)), contents->find("\n[key]") != std::string::npos};
}

std::optional<std::string_view> obstacle_to_setting(const Entry* file) {
  if (file == nullptr || file->kind != Entry::Kind::kFile || file->name == "mgmt") {
    return "there is no such attribute, so the line is ignored";
  }
  if (!file->writable()) return "it is read-only, so the line is ignored";
  if (!file->readable()) return "it is an action and not a setting, so the line is ignored";
  return std::nullopt;
}

const Reading* LiveObject::find(const std::string& attribute) const {
  const LiveAttribute* found = find_in(attributes, attribute);
  return found != nullptr && found->value ? &*found->value : nullptr;
}

bool LiveObject::reads(const std::string& attribute, std::string_view text) const {
  const Reading* reading = find(attribute);
  return reading != nullptr && reading->text == text;
}

bool is_loaded(ControlTree& tree) { return tree.find("handlers").has_value(); }

LiveState read_live_state(ControlTree& tree) { return SnapshotReader(tree).read(); }

}  // namespace scstadmin
