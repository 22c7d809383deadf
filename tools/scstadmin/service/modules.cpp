// SPDX-License-Identifier: GPL-2.0
#include "tools/scstadmin/service/modules.hpp"

#include <fcntl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>

#include "tools/scstadmin/plan_copy_manager.hpp"
#include "tools/scstadmin/service/processes.hpp"
#include "tools/scstadmin/sysfs_tree.hpp"
#include "tools/scstadmin/text.hpp"

namespace scstadmin {
namespace {

constexpr std::string_view kModulesLocation = "/sys/module";

// As the kernel spells it.
std::string with_underscores(std::string module) {
  std::replace(module.begin(), module.end(), '-', '_');
  return module;
}

}  // namespace

std::string module_of_driver(const std::string& driver) {
  if (driver == "iscsi") return kIscsiModule;
  if (driver == "qla2x00t") return "qla2x00tgt";
  return driver == kCopyManager ? kCoreModule : driver;
}

std::string module_of_handler(const std::string& handler) {
  static constexpr std::array kSuffixes = {"disk", "tape", "modisk", "cdrom", "changer", "processor", "raid", "user"};
  if (handler.starts_with("vdisk_") || handler == "vcdrom") return "scst_vdisk";
  for (const char* suffix : kSuffixes) {
    if (handler == concat("dev_", suffix) || handler == concat("dev_", suffix, "_perf")) return concat("scst_", suffix);
  }
  return handler;
}

bool is_daemon_section(const std::string& name, const Handler& handler) {
  return handler.devices.contains(name) && module_of_handler(name) == name;
}

std::vector<std::string> modules_for(const Configuration& wanted, ControlTree& tree) {
  std::vector<std::string> modules{kCoreModule};
  const auto add = [&](const std::string& path, const std::string& module) {
    if (!is_module_loaded(module) && tree.find(path)) return;
    if (std::find(modules.begin(), modules.end(), module) == modules.end()) modules.push_back(module);
  };
  for (const auto& [name, handler] : wanted.handlers) {
    add(join_path("handlers", name), is_daemon_section(name, handler) ? kDaemonModule : module_of_handler(name));
  }
  for (const auto& [name, driver] : wanted.drivers) add(join_path("targets", name), module_of_driver(name));
  return modules;
}

bool is_module_loaded(const std::string& module) {
  return access(join_path(kModulesLocation, with_underscores(module)).c_str(), F_OK) == 0;
}

Names users_of_module(const std::string& module) {
  SysfsTree modules(kModulesLocation);
  Names users;
  for (const Entry& entry :
       modules.list(join_path(with_underscores(module), "holders")).value_or(std::vector<Entry>())) {
    users.insert(entry.name);
  }
  return users;
}

void load_module(const std::string& module) {
  if (!is_module_loaded(module)) run_helper(concat("load module ", module), {"/sbin/modprobe", "--", module});
}

int unload_module(const std::string& module) {
  for (const std::string& user : users_of_module(module)) {
    if (const int error = unload_module(user)) return error;
  }
  const bool gone = syscall(SYS_delete_module, with_underscores(module).c_str(), O_NONBLOCK) == 0 || errno == ENOENT;
  return gone ? 0 : errno;
}

}  // namespace scstadmin
