// SPDX-License-Identifier: GPL-2.0
// What can be wrong with devices and their stores.
#include <algorithm>
#include <map>
#include <set>

#include "tools/scstadmin/monitor/doctor.hpp"
#include "tools/scstadmin/monitor/holders.hpp"
#include "tools/scstadmin/monitor/stuck.hpp"
#include "tools/scstadmin/text.hpp"

namespace scstadmin {
namespace {

constexpr size_t kMostCommandsShown = 5;

std::vector<std::string> running_devices(ControlTree& tree) {
  return names_in(tree, "devices", Entry::Kind::kDirectory);
}

std::string device_setting(ControlTree& tree, const std::string& device, const char* file) {
  return read_setting(tree, concat("devices/", device, "/", file));
}

class StoreExaminer {
 public:
  StoreExaminer(const Patient& patient, Diagnoses& found) : patient_(patient), found_(found) {
    for (const std::string& device : running_devices(patient.tree)) {
      const std::string store = device_setting(patient.tree, device, "filename");
      // Only block devices are held. Looking at a file could hang with its file system.
      if (store.starts_with("/dev/") && device_setting(patient.tree, device, "state") == "online")
        open_stores_[device] = store;
    }
  }

  void examine_running(const std::string& device) {
    const std::string state = device_setting(patient_.tree, device, "state");
    if (state == "online" || state.empty()) return;
    const std::string reason = device_setting(patient_.tree, device, "state_reason");
    Diagnosis diagnosis{
        concat("the device ", device, " is ", state),
        {reason},
        "It returns by itself when its store does. After an operator's 'offline', write 'online' to its state."};
    if (reason.find("cannot open") != std::string::npos)
      explain(device_setting(patient_.tree, device, "filename"), diagnosis);
    found_.push_back(std::move(diagnosis));
  }

  void examine_absent(const std::string& name, const Device& device) {
    Diagnosis diagnosis{concat("the device ", name, " is in the file, but is not running"),
                        {},
                        "'scstadmin -config' adds it, or says why it cannot."};
    if (const Value* store = device.find("filename")) explain(store->text, diagnosis);
    found_.push_back(std::move(diagnosis));
  }

 private:
  void explain(const std::string& store, Diagnosis& diagnosis) {
    if (store.empty()) return;
    const std::string directory = store.substr(0, store.rfind('/'));
    if (silent_directories_.contains(directory) || !path_answers(store)) {
      silent_directories_.insert(directory);
      diagnosis.details.push_back(concat("the file system of its store ", store, " does not answer"));
      diagnosis.advice = "Look at the disk or the file server below it.";
      return;
    }
    if (patient_.host.is_missing(store)) {
      diagnosis.details.push_back(concat("its store ", store, " is missing"));
      diagnosis.advice = "Attach the disk or mount its file system, or correct the filename.";
      return;
    }
    std::vector<std::string> holders = holders_of_store(store);
    for (const auto& [other, its_store] : open_stores_) {
      if (is_same_file(store, its_store)) holders.push_back(concat("the device ", other, " serves it"));
    }
    for (const std::string& holder : holders)
      diagnosis.details.push_back(concat("its store ", store, " is held: ", holder));
    if (!holders.empty())
      diagnosis.advice =
          "Release the store. If LVM or md took it for what initiators wrote there, filter it out in their "
          "configuration.";
  }

  const Patient& patient_;
  Diagnoses& found_;
  std::map<std::string, std::string> open_stores_;
  std::set<std::string> silent_directories_;
};

std::string describe_command(const Record& command) {
  return concat("opcode ", command.text("opcode"), " from ", command.text("initiator"), " at LUN ", command.text("lun"),
                " (", command.text("device"), "), for ", command.text("seconds"), " s",
                command.number("aborted") != 0 ? ", aborted" : "");
}

std::pair<std::string, std::string> meaning_of_place(const std::string& where) {
  if (where == "store") return {"a store", "See the store's own problem, and the kernel's log."};
  if (where == "transport")
    return {"an initiator", "It does not send its data or read its answers. Check it, and the network."};
  if (where == "cap")
    return {"a cap",
            "Initiators give up after about 30 s. Raise max_iops or max_kb_per_sec, or lower their queue depth."};
  if (where == "memory") return {"buffer memory", "Other stuck commands have it, or scst_max_cmd_mem is too small."};
  return {"older commands, a reset or a suspension",
          "Free what is before them, and check the files 'suspend' and 'block'."};
}

// As initiators see them, by what they are called.
std::map<std::string, std::string> identities_of(ControlTree& tree, const std::string& device) {
  std::map<std::string, std::string> identities;
  for (const char* file : {"usn", "naa_id", "eui64_id", "scsi_device_name", "vend_specific_id"}) {
    if (std::string value = device_setting(tree, device, file); !value.empty()) identities[file] = std::move(value);
  }
  const std::string fallback = device_setting(tree, device, "t10_dev_id").substr(0, 8);
  if (!fallback.empty() && !identities.contains("naa_id") && !identities.contains("eui64_id")) {
    identities["first 8 bytes of t10_dev_id, which are their WWID"] = fallback;
  }
  return identities;
}

}  // namespace

void examine_stores(const Patient& patient, Diagnoses& found) {
  StoreExaminer examiner(patient, found);
  const std::vector<std::string> running = running_devices(patient.tree);
  for (const std::string& device : running) examiner.examine_running(device);
  for (const auto& [handler, wanted] : patient.wanted.handlers) {
    for (const auto& [name, device] : wanted.devices) {
      if (!std::binary_search(running.begin(), running.end(), name)) examiner.examine_absent(name, device);
    }
  }
}

void examine_commands(const Patient& patient, Diagnoses& found) {
  for (const Record& device : read_stuck(patient.tree, "stuck_devices").lines) {
    const std::string name = device.text("device");
    Diagnosis diagnosis{concat("the store of the ", device.number("deleted") != 0 ? "deleted " : "", "device ", name,
                               " has not answered for ", device.text("seconds"), " s"),
                        {concat("it has ", count_of(device.number("commands"), "overdue command"))},
                        "Look at the disk, its paths, and the kernel's log. Other LUNs are not affected."};
    if (!device.text("own_io").empty()) diagnosis.details.push_back("it hangs in: " + device.text("own_io"));
    if (const std::string store = device_setting(patient.tree, name, "filename"); !store.empty())
      diagnosis.details.push_back("it is " + store);
    found.push_back(std::move(diagnosis));
  }
  const StuckListing commands = read_stuck(patient.tree, "stuck_commands");
  std::map<std::string, std::vector<std::string>> by_place;
  for (const Record& command : commands.lines) by_place[command.text("where")].push_back(describe_command(command));
  for (auto& [where, lines] : by_place) {
    const auto [party, advice] = meaning_of_place(where);
    const std::string problem =
        concat(commands.left_out != 0 ? "at least " : "", count_of(lines.size(), "stuck command"),
               lines.size() == 1 ? " waits for " : " wait for ", party);
    lines.resize(std::min(lines.size(), kMostCommandsShown));
    found.push_back({problem, std::move(lines), advice});
  }
}

void examine_identities(const Patient& patient, Diagnoses& found) {
  std::map<std::pair<std::string, std::string>, std::vector<std::string>> owners;
  for (const std::string& device : running_devices(patient.tree)) {
    for (const auto& identity : identities_of(patient.tree, device)) owners[identity].push_back(device);
  }
  std::map<std::vector<std::string>, std::vector<std::string>> shared;
  for (const auto& [identity, devices] : owners) {
    if (devices.size() > 1) shared[devices].push_back(concat("the same ", identity.first, ": ", identity.second));
  }
  for (auto& [devices, details] : shared) {
    std::string names;
    for (const std::string& device : devices) names += concat(names.empty() ? "" : ", ", device);
    found.push_back({concat("the devices ", names, " have the same identity"), std::move(details),
                     "An initiator that sees two of them takes them for one disk, and corrupts both. Change the one "
                     "that is not in use yet."});
  }
}

}  // namespace scstadmin
