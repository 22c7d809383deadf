// SPDX-License-Identifier: GPL-2.0
#include "tools/scstadmin/service/teardown.hpp"

#include <cerrno>
#include <chrono>
#include <thread>

#include "tools/scstadmin/attribute_traits.hpp"
#include "tools/scstadmin/plan_copy_manager.hpp"
#include "tools/scstadmin/service/modules.hpp"
#include "tools/scstadmin/text.hpp"

namespace scstadmin {
namespace {

// udev opens each disk of scst_local for a moment.
constexpr int kUnloadAttempts = 20;
constexpr std::chrono::milliseconds kUnloadInterval{100};

class Teardown {
 public:
  Teardown(ControlTree& tree, Host& host) : tree_(tree), host_(host) {}

  void run() {
    // Whoever stays logged in must keep every LUN.
    if (!unload_drivers()) return host_.print("So the devices stay as well.\n");
    for (const std::string& handler : directories_in("handlers")) {
      const std::string module = module_of_handler(handler);
      if (module != kDaemonModule && users_of_module(kCoreModule).contains(module)) unload_module(module);
    }
    for (const std::string& module : users_of_module(kCoreModule)) {
      if (module != kDaemonModule) {
        unload(module);
      } else if (unload_module(module) != 0) {
        host_.print("scst_user and the core stay loaded for the daemons that use them.\n");
      }
    }
    if (users_of_module(kCoreModule).empty() && unload(kCoreModule)) return;
    // The next start must give the devices the identities that they get at boot.
    write("setup_id", std::string(kDefaultValue));
  }

 private:
  std::vector<std::string> directories_in(const std::string& path) {
    std::vector<std::string> names;
    for (const Entry& entry : tree_.list(path).value_or(std::vector<Entry>())) {
      if (entry.kind == Entry::Kind::kDirectory) names.push_back(entry.name);
    }
    return names;
  }

  bool unload(const std::string& module) {
    int error = unload_module(module);
    for (int attempt = 1; error == EWOULDBLOCK && attempt < kUnloadAttempts; ++attempt) {
      std::this_thread::sleep_for(kUnloadInterval);
      error = unload_module(module);
    }
    if (error == 0) return true;
    const std::string stuck(trim(tree_.read("stuck_devices").value_or("")));
    host_.print(concat("cannot unload module ", module, ": ", error == EWOULDBLOCK ? "it is in use" : error_text(error),
                       "\n", stuck.empty() ? "" : concat("These stores hang:\n", stuck, "\n")));
    return false;
  }

  // A driver in a module of another name is shut here, and unloaded with the rest.
  bool unload_drivers() {
    bool all = true;
    for (const std::string& driver : directories_in("targets")) {
      if (driver == kCopyManager) continue;
      const std::string module = module_of_driver(driver);
      if (users_of_module(kCoreModule).contains(module) && !unload(module)) all = false;
      // Closing a session of scst_local would pull a disk from under its file system.
      if (driver != "scst_local") shut_out(join_path("targets", driver));
    }
    return all;
  }

  // The door is shut first, and an initiator that comes back is told to try later.
  void shut_out(const std::string& driver) {
    const bool has_switch = write(join_path(driver, "enabled"), "0");
    for (const std::string& name : directories_in(driver)) {
      const std::string target = join_path(driver, name);
      if (!has_switch) write(join_path(target, "enabled"), "0");
      for (const std::string& session : directories_in(join_path(target, "sessions"))) {
        write(concat(target, "/sessions/", session, "/force_close"), "1");
      }
    }
  }

  // False also if there is no such file.
  bool write(const std::string& path, const std::string& text) {
    if (!tree_.find(path)) return false;
    const std::optional<Refusal> refusal = tree_.write(path, text);
    if (refusal) host_.print(concat("cannot write to ", path, ": ", refusal->reason, "\n"));
    return !refusal;
  }

  ControlTree& tree_;
  Host& host_;
};

}  // namespace

bool is_torn_down(ControlTree& tree) {
  if (!is_loaded(tree)) return true;
  return users_of_module(kCoreModule) == Names{kDaemonModule};
}

bool tear_down(ControlTree& tree, Host& host) {
  if (is_loaded(tree)) Teardown(tree, host).run();
  return is_torn_down(tree);
}

}  // namespace scstadmin
