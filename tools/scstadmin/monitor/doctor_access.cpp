// SPDX-License-Identifier: GPL-2.0
// What can keep initiators out.
#include <set>

#include "tools/scstadmin/monitor/accounts.hpp"
#include "tools/scstadmin/monitor/doctor.hpp"
#include "tools/scstadmin/monitor/holders.hpp"
#include "tools/scstadmin/text.hpp"

namespace scstadmin {
namespace {

constexpr uint16_t kIscsiPort = 3260;
constexpr uint64_t kRecentSeconds = 3600;

// Of a value of listen_portal.
std::set<uint16_t> ports_in(const std::string& portals) {
  std::set<uint16_t> ports;
  for (const std::string& portal : split(portals, ", \"")) {
    const size_t colon = portal.rfind(':');
    const bool has_port = colon != std::string::npos && !portal.ends_with(']');
    ports.insert(has_port ? parse_number(portal.substr(colon + 1)).value_or(kIscsiPort) : kIscsiPort);
  }
  return ports.empty() ? std::set{kIscsiPort} : ports;
}

bool wants_enabled(const Object* object) {
  const Value* enabled = object != nullptr ? object->find("enabled") : nullptr;
  return enabled != nullptr && enabled->text.starts_with('1');
}

std::string advice_on_refusal(const std::string& cause) {
  if (cause == "unknown_target")
    return "Correct the name on the initiator, or remove its record of a target that has gone.";
  if (cause == "not_allowed")
    return "Add it to a group that has LUNs (-add_init), and check the target's allowed_portal.";
  if (cause == "authentication") return "Compare its CHAP name and secret with IncomingUser and OutgoingUser.";
  if (cause == "unavailable") return "It will try again, and get in once the target is enabled and online.";
  if (cause == "resources") return "Check MaxSessions, the server's memory, and the kernel's log.";
  return "It broke the protocol, or asked for something that is not offered.";
}

}  // namespace

void examine_ports(const Patient& patient, Diagnoses& found) {
  const Driver* wanted = find_in(patient.wanted.drivers, "iscsi");
  const std::string enabled = read_setting(patient.tree, "targets/iscsi/enabled");
  const bool has_targets = !names_in(patient.tree, "targets/iscsi", Entry::Kind::kDirectory).empty();
  if (enabled == "1" || (!wants_enabled(wanted) && !has_targets)) return;

  const Value* portals = wanted != nullptr ? wanted->find("listen_portal") : nullptr;
  const size_t found_before = found.size();
  for (const uint16_t port :
       ports_in(portals != nullptr ? portals->text : read_setting(patient.tree, "targets/iscsi/listen_portal"))) {
    std::vector<std::string> holders = holders_of_port(port);
    if (holders.empty()) continue;
    found.push_back({concat("iSCSI is not listening, and its port ", std::to_string(port), " is in use"),
                     std::move(holders), "Stop the other target, or give listen_portal another address or port."});
  }
  if (found.size() == found_before && !enabled.empty()) {
    found.push_back({"the iscsi driver is disabled, so nothing listens",
                     {},
                     "Set 'enabled 1' in TARGET_DRIVER iscsi, and apply the file."});
  }
}

void examine_targets(const Patient& patient, Diagnoses& found) {
  for (const TargetName& name : list_targets(patient.tree)) {
    const auto setting = [&](const char* file) { return read_setting(patient.tree, join_path(name.path(), file)); };
    const Driver* driver = find_in(patient.wanted.drivers, name.driver);
    if (setting("enabled") == "0" && driver != nullptr && wants_enabled(find_in(driver->targets, name.target))) {
      found.push_back({concat("the target ", name.target, " is disabled, but enabled in the file"),
                       {},
                       "'scstadmin -config' enables it."});
    }
    if (const std::string state = setting("state"); !state.empty() && state != "online") {
      found.push_back(
          {concat("the target ", name.target, " is ", state),
           {setting("state_reason")},
           "It returns when its transport does. After an operator's 'offline', write 'online' to its state."});
    }
    // Fibre Channel lets such an initiator in. scst_local starts with one.
    if (name.driver == "scst_local") continue;
    const std::string sessions = join_path(name.path(), "sessions");
    for (const std::string& session : names_in(patient.tree, sessions, Entry::Kind::kDirectory)) {
      if (!names_in(patient.tree, concat(sessions, "/", session, "/luns"), Entry::Kind::kDirectory).empty()) continue;
      found.push_back({concat(session, " is logged in to ", name.target, ", but sees no LUN"),
                       {},
                       advice_on_refusal("not_allowed")});
    }
  }
}

void examine_logins(const Patient& patient, Diagnoses& found) {
  std::set<std::pair<std::string, std::string>> logged_in;
  for (const Account& account : read_initiator_accounts(patient.tree)) {
    const std::string name = account.label("initiator");
    // per_portal_acl adds the portal to the name.
    if (account.counts.number("sessions") != 0)
      logged_in.emplace(to_lower(account.label("target")), name.substr(0, name.find('#')));
  }
  for (const Account& refusal : read_refused_logins(patient.tree)) {
    const Record& facts = refusal.counts;
    const std::string initiator = facts.text("initiator");
    const std::string target = facts.text("target");
    if (facts.number("seconds_ago") > kRecentSeconds || logged_in.contains({to_lower(target), initiator})) continue;
    const std::string address = facts.text("address");
    found.push_back({concat(initiator.empty() ? "an initiator without a name" : initiator, " was refused",
                            target.empty() ? "" : " at ", target, ": ", facts.text("reason")),
                     {concat(count_of(facts.number("count"), "time"), ", last ", facts.text("seconds_ago"), " s ago",
                             address.empty() ? "" : ", from ", address)},
                     advice_on_refusal(facts.text("cause"))});
  }
}

}  // namespace scstadmin
