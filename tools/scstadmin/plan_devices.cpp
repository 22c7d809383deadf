// SPDX-License-Identifier: GPL-2.0
#include "tools/scstadmin/plan_devices.hpp"

#include <algorithm>
#include <array>

#include "tools/scstadmin/attribute_traits.hpp"
#include "tools/scstadmin/plan_attributes.hpp"
#include "tools/scstadmin/rebuild.hpp"
#include "tools/scstadmin/spelling.hpp"
#include "tools/scstadmin/text.hpp"

namespace scstadmin {
namespace {

constexpr const char* kRehearsalDevice = "scstadmin_rehearsal";

// Values that the kernel may refuse to give to a second device.
constexpr auto kExclusiveAttributes = std::to_array<const char*>({"filename", "usn"});

std::string join_names(const Names& names) {
  std::string text;
  for (const std::string& name : names) text += concat(text.empty() ? "" : ", ", name);
  return text;
}

class DevicePlanner {
 public:
  DevicePlanner(const LiveState& live, Host& host, PlanDraft& draft) : live_(live), host_(host), draft_(draft) {}

  DeviceOutlook plan(const Configuration& wanted) {
    for (const auto& [name, handler] : wanted.handlers) collect(name, handler);
    for (const auto& [handler_name, handler] : live_.handlers) {
      for (const auto& [name, device] : handler.devices) decide_fate(handler, name, device);
    }
    for (const auto& [name, handler] : wanted.handlers) {
      for (const auto& [device_name, device] : handler.devices) {
        if (const Candidate* candidate = find_in(candidates_, device_name)) plan_device(device_name, *candidate);
      }
    }
    draft_.append(Phase::kDeviceSettings, announced_);
    return std::move(outlook_);
  }

 private:
  // A device of the file whose handler is loaded.
  struct Candidate {
    const Device* device;
    const LiveHandler* handler;
    const LiveDevice* kept = nullptr;  // The running device that stays in its place.
    Names rewritten{};                 // The creation parameters to change on `kept`.
  };

  void collect(const std::string& name, const Handler& handler) {
    const LiveHandler* loaded = find_in(live_.handlers, name);
    if (loaded == nullptr) {
      const std::string cause = handler.devices.contains(name)
                                    ? concat("no daemon has registered device ", name,
                                             ", so it is ignored; apply the file again once its daemon runs")
                                    : concat("handler ", name, " is not loaded, so its section is ignored");
      draft_.findings().warning(handler.line, cause + suggestion_among(name, live_.handlers, draft_.findings()));
      return;
    }
    const Subject subject{concat("handler ", name), loaded->path, loaded, handler.line};
    draft_.append(Phase::kNewDevices, plan_settings(subject, handler.attributes, draft_.findings()));
    for (const auto& [device_name, device] : handler.devices) {
      if (loaded->of_daemon && !loaded->devices.contains(device_name)) {
        draft_.findings().error(device.line, concat("handler ", name, " cannot create device ", device_name,
                                                    "; a daemon's device is written 'HANDLER ", device_name,
                                                    " { DEVICE ", device_name, " }'"));
      } else if (loaded->passes_through && !live_.device_directories.contains(device_name)) {
        draft_.findings().warning(device.line, concat("this host has no SCSI device ", device_name,
                                                      ", so it is ignored; apply the file again once it is there"));
      } else {
        if (loaded->passes_through) outlook_.of_host.insert(device_name);
        candidates_.emplace(device_name, Candidate{&device, loaded});
      }
    }
  }

  void decide_fate(const LiveHandler& handler, const std::string& name, const LiveDevice& running) {
    if (running.reads("read_only", "1")) outlook_.read_only.insert(name);
    const auto found = candidates_.find(name);
    if (handler.of_daemon) {
      keep_for_daemon(name, running, found != candidates_.end() ? &found->second : nullptr);
      return;
    }
    if (found == candidates_.end()) {
      if (draft_.permits(kNoLine, concat("remove device ", name))) remove(handler, name, kNoLine);
      return;
    }
    Candidate& candidate = found->second;
    const int line = candidate.device->line;
    Names differing = candidate.handler == &handler
                          ? differing_parameters(running, candidate.device->attributes, handler.device_parameters)
                          : Names{"its handler"};
    differing.erase(kWaitForStore);
    // The file has only its first value, and a reload must not close a store that ALUA has opened since.
    if (follows_alua(name, running)) differing.erase("active");
    candidate.kept = &running;
    if (differing.empty()) return;

    const bool in_place = std::all_of(differing.begin(), differing.end(), [&](const std::string& parameter) {
      const LiveAttribute* attribute = find_in(running.attributes, parameter);
      // filename has a writable file, but an open device refuses the write.
      return attribute != nullptr && attribute->file.writable() && parameter != "filename";
    });
    const std::string change = concat("change ", join_names(differing));
    if (in_place) {
      if (draft_.permits(line, concat(change, " of device ", name))) candidate.rewritten = differing;
    } else if (draft_.permits(line, concat("recreate device ", name, " to ", change)) &&
               has_store(name, candidate, false)) {
      candidate.kept = nullptr;
      remove(handler, name, line);
    }
  }

  void keep_for_daemon(const std::string& name, const LiveDevice& running, Candidate* candidate) {
    if (candidate == nullptr) {
      if (draft_.forced()) draft_.findings().note(kNoLine, concat("device ", name, " stays until its daemon exits"));
    } else if (candidate->handler->of_daemon) {
      candidate->kept = &running;
    } else {
      draft_.findings().error(candidate->device->line,
                              concat("cannot create device ", name, ": a daemon has registered that name"));
      candidates_.erase(name);
    }
  }

  [[nodiscard]] bool follows_alua(const std::string& name, const LiveDevice& running) const {
    return running.reads("bind_alua_state", "1") &&
           std::any_of(live_.device_groups.begin(), live_.device_groups.end(),
                       [&](auto& entry) { return entry.second.devices.contains(name); });
  }

  void remove(const LiveHandler& handler, const std::string& name, int line) {
    draft_.add(Phase::kRemoveDevices, line, concat("remove device ", name), command(handler.path, "del_device", name),
               rebuild_device(handler, name));
    removed_.insert(name);
    for (const char* attribute : kExclusiveAttributes) {
      if (const Reading* reading = handler.devices.at(name).find(attribute)) freed_.emplace(attribute, reading->text);
    }
  }

  void plan_device(const std::string& name, const Candidate& candidate) {
    if (candidate.kept != nullptr) {
      update(name, candidate);
    } else if (!has_store(name, candidate, candidate.handler->device_parameters.contains(kWaitForStore))) {
      return;
    } else if (removed_.contains(name) || needs_freed_value(candidate.device->attributes)) {
      outlook_.late.insert(name);
      draft_.append(Phase::kLateDevices, creation(name, name, candidate, draft_.findings()));
      rehearse(name, candidate);
    } else {
      draft_.append(Phase::kNewDevices, creation(name, name, candidate, draft_.findings()));
    }
    outlook_.available.insert(name);
  }

  void update(const std::string& name, const Candidate& candidate) {
    Attributes settings = candidate.device->attributes;
    const Attributes parameters = extract(settings, candidate.handler->device_parameters);
    for (const std::string& parameter : candidate.rewritten) {
      const std::vector<Value>* values = find_in(parameters, parameter);
      settings[parameter] = {values != nullptr ? values->front()
                                               : Value{std::string(kDefaultValue), candidate.device->line}};
    }
    const Subject subject{concat("device ", name), candidate.kept->path, candidate.kept, candidate.device->line};
    const Steps announced = plan_settings(subject, extract(settings, {"active", "size"}), draft_.findings());
    announced_.insert(announced_.end(), announced.begin(), announced.end());
    draft_.append(needs_freed_value(settings) ? Phase::kLateDevices : Phase::kDeviceSettings,
                  plan_settings(subject, settings, draft_.findings()));
  }

  static Steps creation(const std::string& name, const std::string& kernel_name, const Candidate& candidate,
                        Findings& findings) {
    const LiveHandler& handler = *candidate.handler;
    const Subject subject{concat("device ", name), join_path("devices", kernel_name), nullptr, candidate.device->line};
    Attributes settings = candidate.device->attributes;
    // The running device may have the same identity in the cluster.
    if (kernel_name == kRehearsalDevice) settings.erase("cluster_mode");
    Attributes parameters;
    if (handler.device_parameters.contains("filename")) parameters = extract(settings, {"filename"});
    parameters.merge(extract_parameters(settings, handler.device_parameters, findings));
    if (handler.device_parameters.contains(kWaitForStore))
      parameters.try_emplace(kWaitForStore, 1, Value{"1", subject.line});
    Steps steps;
    for (Action& action : create_device(handler.path, kernel_name, std::move(parameters))) {
      const std::string file = action.path.substr(action.path.rfind('/') + 1);
      const std::string verb = steps.empty() ? "create " : concat("set ", file, " of ");
      steps.push_back(make_step(subject.line, verb + subject.label, std::move(action)));
    }
    steps.front().undo = {command(handler.path, "del_device", kernel_name)};
    for (Step& step : plan_settings(subject, settings, findings)) steps.push_back(std::move(step));
    return steps;
  }

  // A mistyped block size should be refused while the device that it was meant for is still serving.
  void rehearse(const std::string& name, const Candidate& candidate) {
    if (candidate.handler->device_parameters.empty()) return;  // Pass-through: the name is the hardware's address.
    Findings reported_already;
    draft_.rehearse(creation(name, kRehearsalDevice, candidate, reported_already));
  }

  // A running device is never given up for one without a store, since that may be a mistyped name.
  bool has_store(const std::string& name, const Candidate& candidate, bool may_wait) {
    const Value* filename = candidate.device->find("filename");
    const Value* active = candidate.device->find("active");
    if (filename == nullptr || !candidate.handler->device_parameters.contains("filename")) return true;
    if ((active != nullptr && parse_number(active->text) == 0) || !host_.is_missing(filename->text)) return true;
    if (may_wait && is_command_word(filename->text)) {
      draft_.findings().warning(
          filename->line, concat(filename->text, " does not exist; device ", name, " is not ready until it does"));
      return true;
    }
    draft_.findings().error(filename->line,
                            concat("cannot create device ", name, ": ", filename->text, " does not exist"));
    return false;
  }

  [[nodiscard]] bool needs_freed_value(const Attributes& attributes) const {
    return std::any_of(kExclusiveAttributes.begin(), kExclusiveAttributes.end(), [&](const char* attribute) {
      const std::vector<Value>* values = find_in(attributes, attribute);
      return values != nullptr && freed_.contains({attribute, values->front().text});
    });
  }

  const LiveState& live_;
  Host& host_;
  PlanDraft& draft_;
  std::map<std::string, Candidate> candidates_;
  Names removed_;
  std::set<std::pair<std::string, std::string>> freed_;  // The exclusive attributes of removed devices, with values.
  Steps announced_;  // Initiators are told of these, so they follow the other settings of all devices.
  DeviceOutlook outlook_;
};

}  // namespace

DeviceOutlook plan_devices(const Configuration& wanted, const LiveState& live, Host& host, PlanDraft& draft) {
  return DevicePlanner(live, host, draft).plan(wanted);
}

}  // namespace scstadmin
