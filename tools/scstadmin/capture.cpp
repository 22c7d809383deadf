// SPDX-License-Identifier: GPL-2.0
#include "tools/scstadmin/capture.hpp"

#include "tools/scstadmin/attribute_traits.hpp"

namespace scstadmin {
namespace {

class Capturer {
 public:
  explicit Capturer(Coverage coverage) : coverage_(coverage) {}

  Capture capture(const LiveState& live) {
    Configuration configuration;
    copy_attributes(live, configuration);
    for (const auto& [name, live_handler] : live.handlers) {
      Handler handler;
      copy_attributes(live_handler, handler);
      for (const auto& [device_name, device] : live_handler.devices) {
        copy_attributes(device, handler.devices[device_name], live_handler.device_parameters);
      }
      if (!handler.attributes.empty() || !handler.devices.empty()) configuration.handlers[name] = std::move(handler);
    }
    for (const auto& [name, live_driver] : live.drivers) {
      Driver& driver = configuration.drivers[name];
      copy_attributes(live_driver, driver);
      for (const auto& [target_name, target] : live_driver.targets) {
        copy_target(target, driver.targets[target_name], live_driver.target_parameters);
      }
    }
    for (const auto& [name, group] : live.device_groups) copy_device_group(group, configuration.device_groups[name]);
    return {std::move(configuration), holds_secrets_};
  }

 private:
  void copy_target(const LiveTarget& live, Target& target, const Names& parameters) {
    target.hardware = live.hardware();
    copy_attributes(live, target, parameters);
    copy_luns(live.luns, target.luns);
    for (const auto& [name, live_group] : live.groups) {
      Group& group = target.groups[name];
      copy_attributes(live_group, group);
      copy_luns(live_group.luns, group.luns);
      for (const std::string& initiator : live_group.initiators) group.initiators.push_back({initiator});
    }
  }

  void copy_device_group(const LiveDeviceGroup& live, DeviceGroup& devices) {
    for (const std::string& name : live.devices) devices.devices[name];
    for (const auto& [name, live_group] : live.target_groups) {
      TargetGroup& group = devices.target_groups[name];
      copy_attributes(live_group, group);
      for (const auto& [target_name, target] : live_group.targets) copy_attributes(target, group.targets[target_name]);
    }
  }

  void copy_luns(const LiveLuns& live, Luns& luns) {
    for (const auto& [number, live_lun] : live.by_number) {
      Lun& lun = luns[number];
      lun.device = live_lun.device;
      copy_attributes(live_lun, lun, live.parameters);
    }
  }

  void copy_attributes(const LiveObject& live, Object& object, const Names& parameters = {}) {
    for (const auto& [name, attribute] : live.attributes) {
      if (!attribute.value || is_transient(name, attribute.value->key)) continue;
      const bool writable = attribute.file.writable();
      const bool saved = attribute.value->key ? writable || parameters.contains(name)
                                              : writable && (name == "enabled" || coverage_ == Coverage::kAllSettings);
      if (saved) copy_value(attribute, object.attributes[name]);
    }
    for (const auto& [name, instances] : live.dynamic) {
      for (const LiveAttribute& instance : instances) copy_value(instance, object.attributes[name]);
    }
  }

  void copy_value(const LiveAttribute& attribute, std::vector<Value>& values) {
    holds_secrets_ = holds_secrets_ || attribute.file.confidential() || is_credential(attribute.file.name);
    values.push_back({attribute.value->text});
  }

  Coverage coverage_;
  bool holds_secrets_ = false;
};

}  // namespace

Capture capture_configuration(const LiveState& live, Coverage coverage) { return Capturer(coverage).capture(live); }

}  // namespace scstadmin
