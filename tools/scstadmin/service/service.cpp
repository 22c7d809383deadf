// SPDX-License-Identifier: GPL-2.0
#include "tools/scstadmin/service/service.hpp"

#include <algorithm>
#include <array>
#include <csignal>
#include <filesystem>

#include "tools/scstadmin/capture.hpp"
#include "tools/scstadmin/config_operations.hpp"
#include "tools/scstadmin/config_reader.hpp"
#include "tools/scstadmin/files.hpp"
#include "tools/scstadmin/service/defaults.hpp"
#include "tools/scstadmin/service/modules.hpp"
#include "tools/scstadmin/service/processes.hpp"
#include "tools/scstadmin/service/teardown.hpp"
#include "tools/scstadmin/service/waiter.hpp"
#include "tools/scstadmin/syntax.hpp"
#include "tools/scstadmin/text.hpp"

namespace scstadmin {
namespace {

constexpr const char* kDefaultsFile = "/etc/default/scst";
constexpr Daemon kIscsiDaemon{"iscsi-scstd", "/run/iscsi-scstd.pid"};

// The exit codes of init scripts (LSB 22.2).
constexpr int kBadAction = 2;
constexpr int kStatusNotRunning = 3;
constexpr int kNotRunning = 7;

// Both files, read before anything is changed.
class Setup {
 public:
  explicit Setup(const Invocation& run) : run_(run), defaults_(read_defaults(kDefaultsFile)) {
    if (run.host.is_missing(kDefaultFile)) {
      findings_.warning(kNoLine, "there is no such file, so nothing is served");
      return;
    }
    bytes_ = read_file(kDefaultFile, kMaxFileBytes);
    wanted_ = read_configuration(*bytes_, findings_);
    require_no_errors();
  }

  [[nodiscard]] std::vector<std::string> modules() const {
    // A new server gets what -export needs.
    std::vector<std::string> names =
        bytes_ ? modules_for(wanted_, run_.tree) : std::vector<std::string>{kCoreModule, "scst_vdisk", kIscsiModule};
    names.insert(names.end(), defaults_.extra_modules.begin(), defaults_.extra_modules.end());
    return names;
  }

  [[nodiscard]] bool needs_daemon() const {
    const std::vector<std::string> names = modules();
    return std::any_of(names.begin(), names.end(),
                       [](const std::string& name) { return name == kIscsiModule || name == "iscsi-scst"; });
  }

  // Adds to whatever is running, and removes nothing.
  bool bring_up() {
    load_module(kCoreModule);
    if (run_.tree.read("version").value_or("").find("(scstxx") == std::string::npos) {
      throw Failure("the module scst that is loaded is not scstxx's; remove upstream SCST, and restart the service");
    }
    for (const std::string& module : modules()) load_module(module);
    if (needs_daemon() && !kIscsiDaemon.find()) start_daemon();
    if (wanted_.old_format) read_with_running_targets();
    run_.host.print(findings_.report(kDefaultFile));
    return apply_and_await(wanted_, defaults_.store_wait, run_.tree, run_.host);
  }

 private:
  void require_no_errors() const {
    if (findings_.errors() == 0) return;
    throw Failure(concat(findings_.report(kDefaultFile), "Found ", count_of(findings_.errors(), "error"), "."));
  }

  void read_with_running_targets() {
    const Configuration running = capture_configuration(collect_state(run_), Coverage::kKeyAttributes).configuration;
    findings_ = {};
    wanted_ = read_configuration(*bytes_, findings_, &running);
    require_no_errors();
  }

  // The one that was installed with this program, not another on the path.
  void start_daemon() {
    std::error_code unused;
    std::vector<std::string> command = defaults_.daemon_options;
    command.insert(command.begin(),
                   std::filesystem::read_symlink("/proc/self/exe", unused).replace_filename(kIscsiDaemon.name));
    run_.host.print(run_helper(concat("start ", kIscsiDaemon.name), command));
  }

  const Invocation& run_;
  Defaults defaults_;
  std::optional<std::string> bytes_;
  Findings findings_;
  Configuration wanted_;
};

bool stop_service(const Invocation& run) {
  end_waiter();
  kIscsiDaemon.end(SIGTERM);
  const bool stopped = tear_down(run.tree, run.host);
  note_stop(run.tree);
  return stopped;
}

bool start_with(Setup& setup, const Invocation& run) {
  const bool was_down = is_torn_down(run.tree);
  try {
    if (setup.bring_up()) return true;
  } catch (const Failure& failure) {
    run.host.print(concat(failure.what(), "\n"));
  }
  if (was_down) stop_service(run);
  return false;
}

bool start_service(const Invocation& run) {
  Setup setup(run);
  return start_with(setup, run);
}

bool restart_service(const Invocation& run) {
  Setup setup(run);
  const bool stopped = stop_service(run);
  return start_with(setup, run) && stopped;
}

bool restart_if_running(const Invocation& run) { return is_torn_down(run.tree) || restart_service(run); }

bool reload_service(const Invocation& run) {
  if (is_torn_down(run.tree)) throw CodedFailure("SCST is not running.", kNotRunning);
  return Setup(run).bring_up();
}

bool show_status(const Invocation& run) {
  const Setup setup(run);
  const auto lacks = [](std::string_view what) {
    return CodedFailure(concat("SCST is not running: there is no ", what, "."), kStatusNotRunning);
  };
  for (const std::string& module : setup.modules()) {
    if (!is_module_loaded(module)) throw lacks(concat("module ", module));
  }
  if (setup.needs_daemon() && !kIscsiDaemon.find()) throw lacks(concat("process ", kIscsiDaemon.name));
  run.host.print(concat("SCST is running.\n", waiter_report()));
  return true;
}

constexpr auto kServiceActions = std::to_array<OfferedOperation>({
    {"start", start_service},
    {"stop", stop_service},
    {"restart", restart_service},
    {"try-restart", restart_if_running},
    {"reload", reload_service},
    {"force-reload", reload_service},
    {"status", show_status},
});

}  // namespace

bool control_service(const Invocation& run) {
  std::string known;
  for (const OfferedOperation& action : kServiceActions) {
    known += concat(" ", action.option);
    if (action.option != run.line.value("service")) continue;
    if (run.line.options.size() > 1) throw Failure(concat(kProgramName, ": -service takes no other option"));
    if (!run.host.is_root()) throw Failure(concat(kProgramName, ": -service needs root"));
    if (action.run != show_status) run.host.lock();
    return action.run(run);
  }
  throw CodedFailure(concat(kProgramName, ": -service takes one of:", known), kBadAction);
}

}  // namespace scstadmin
