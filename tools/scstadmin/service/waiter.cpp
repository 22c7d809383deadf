// SPDX-License-Identifier: GPL-2.0
#include "tools/scstadmin/service/waiter.hpp"

#include <syslog.h>
#include <unistd.h>

#include <csignal>
#include <filesystem>
#include <thread>

#include "tools/scstadmin/config_operations.hpp"
#include "tools/scstadmin/executor.hpp"
#include "tools/scstadmin/failure.hpp"
#include "tools/scstadmin/files.hpp"
#include "tools/scstadmin/planner.hpp"
#include "tools/scstadmin/posix_host.hpp"
#include "tools/scstadmin/service/processes.hpp"
#include "tools/scstadmin/service/waitlist.hpp"
#include "tools/scstadmin/syntax.hpp"
#include "tools/scstadmin/sysfs_tree.hpp"
#include "tools/scstadmin/text.hpp"

namespace scstadmin {
namespace {

using Clock = std::chrono::steady_clock;

constexpr Daemon kWaiter{"scst-waiter", "/run/scst-waiter.pid"};
constexpr std::chrono::seconds kLookInterval{1};
constexpr std::chrono::seconds kRetryInterval{30};

// A heading, the path of each target that is held, and then the report. It outlives a waiter that is killed, so that
// a reload can tell those targets from the ones that the operator took offline.
constexpr const char* kRecordFile = "/run/scst-waiter.state";
constexpr std::string_view kRecordHeading = "scst-waiter 1";

struct Record {
  Names held;
  std::string report;
};

Record read_record() {
  Record record;
  if (!is_regular_file(kRecordFile)) return record;
  const std::string text = read_file(kRecordFile, kMaxFileBytes);
  if (first_line(text) != kRecordHeading) throw Failure(concat(kRecordFile, " is of another version"));
  for (const std::string& line : split(std::string_view(text).substr(kRecordHeading.size()), "\n")) {
    if (line.starts_with("targets/")) {
      record.held.insert(line);
    } else {
      record.report += concat(line, "\n");
    }
  }
  return record;
}

void write_record(const Names& held, const std::string& report) {
  if (held.empty() && report.empty()) {
    unlink(kRecordFile);
    return;
  }
  std::string text = concat(kRecordHeading, "\n");
  for (const std::string& path : held) text += concat(path, "\n");
  replace_file(kRecordFile, text + report, Audience::kUnchanged);
  unlink(concat(kRecordFile, kBackupSuffix).c_str());
}

// Holds the lock for as long as it lives, and prints to the system's log.
class LoggingHost final : public Host {
 public:
  void print(std::string_view text) override {
    for (const std::string& line : split(text, "\n")) syslog(LOG_NOTICE, "%s", std::string(trim(line)).c_str());
  }
  void print_aside(std::string_view text) override { print(text); }
  bool prints_to_terminal() override { return false; }
  std::string read_answer() override { return ""; }
  bool is_root() override { return true; }
  bool is_missing(const std::string& path) override { return process_.is_missing(path); }
  void lock() override { process_.lock(); }
  void hold_signals() override { process_.hold_signals(); }
  bool interrupted() override { return process_.interrupted(); }

 private:
  PosixHost process_{kLockFile};
};

LiveState state_for(const Configuration& wanted, ControlTree& tree) {
  Interest interest = interest_of(wanted);
  interest.targets.insert("state");
  interest.devices.insert("state");
  return read_live_state(tree, interest);
}

// The notes say what -force would remove, which means nothing for a part of a file.
enum class Notes : uint8_t { kShow, kHide };

bool add_to_state(const Configuration& wanted, const LiveState& live, Notes notes, ControlTree& tree, Host& host) {
  Findings findings;
  const Plan plan = make_plan(wanted, live, {}, host, findings);
  for (const Finding& finding : findings.kept()) {
    if (notes == Notes::kShow || finding.severity != Severity::kNote)
      host.print(describe(kDefaultFile, finding) + "\n");
  }
  if (findings.errors() > 0) return false;
  return (plan.steps.empty() && notes == Notes::kHide) ||
         execute_plan(plan, OnError::kRollBack, kDefaultFile, tree, host);
}

void release(Waitlist& list, const Names& devices, ControlTree& tree, Host& host) {
  for (const std::string& target : list.strike_off(devices)) {
    const std::optional<Refusal> refusal = tree.write(join_path(target, "state"), "online");
    host.print(concat("Target ", last_component(target),
                      refusal ? concat(" cannot be put online: ", refusal->reason, "\n") : " is online.\n"));
  }
  write_record(list.held(), list.report());
}

bool attach(const Waitlist& list, const std::string& device, const Configuration& wanted, ControlTree& tree,
            Host& host) {
  if (!list.needs_attaching(device)) return true;
  const LiveState live = state_for(wanted, tree);
  const std::optional<Configuration> part = list.attachment(device, live);
  return part && add_to_state(*part, live, Notes::kHide, tree, host);
}

void await(Waitlist& list, const Configuration& wanted, Clock::time_point end_of_store_wait) {
  SysfsTree tree(kTreeLocation);
  std::map<std::string, Clock::time_point> next_attempt;
  while (!list.empty()) {
    std::this_thread::sleep_for(kLookInterval);
    LoggingHost host;
    if (host.interrupted() || !is_loaded(tree)) return;
    try {
      const Clock::time_point now = Clock::now();
      Names arrivals = list.arrivals(now < end_of_store_wait, tree, host);
      std::erase_if(arrivals, [&](const std::string& device) { return now < next_attempt[device]; });
      if (arrivals.empty()) continue;
      host.lock();
      // Each by itself, so that one that is refused keeps no other out.
      Names attached;
      for (const std::string& device : arrivals) {
        next_attempt[device] = now + kRetryInterval;
        if (attach(list, device, wanted, tree, host)) attached.insert(device);
      }
      release(list, attached, tree, host);
    } catch (const Failure& failure) {
      host.print(failure.what());
    }
  }
}

}  // namespace

bool apply_and_await(const Configuration& wanted, std::chrono::seconds store_wait, ControlTree& tree, Host& host) {
  const LiveState live = state_for(wanted, tree);
  Waitlist list(wanted, live, read_record().held, store_wait.count() > 0, host);
  if (!add_to_state(list.present(), live, Notes::kShow, tree, host)) return false;
  end_waiter();
  release(list, {}, tree, host);
  if (list.empty()) return true;
  host.print(list.report());
  kWaiter.detach([&] { await(list, wanted, Clock::now() + store_wait); });
  return true;
}

void end_waiter() { kWaiter.end(SIGKILL); }

void note_stop(ControlTree& tree) {
  is_loaded(tree) ? write_record(read_record().held, "The service is stopped, and has left a part of SCST loaded.\n")
                  : write_record({}, "");
}

std::string waiter_report() { return read_record().report; }

void guard_saving(const std::string& file, Host& host) {
  const std::string report = waiter_report();
  if (report.empty()) return;
  std::error_code unused;
  if (!std::filesystem::equivalent(file, kDefaultFile, unused)) {
    return host.print_aside(concat("warning: the running configuration is not complete.\n", report));
  }
  throw Failure(concat(report, kDefaultFile, " is not saved, since it would lose what is not running. ",
                       "Start the service; or, to give a device up, take it out of the file and reload."));
}

}  // namespace scstadmin
