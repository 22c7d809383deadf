// SPDX-License-Identifier: GPL-2.0
#include "pollmode/control/service.hpp"

#include <fcntl.h>
#include <sys/file.h>

#include <algorithm>
#include <cstring>
#include <filesystem>

#include "core/module.h"
#include "handlers/vdisk/module.h"
#include "pollmode/control/control_server.hpp"
#include "pollmode/control/local_tree.hpp"
#include "pollmode/ports/loop.hpp"
#include "pollmode/runtime/cores.hpp"
#include "pollmode/runtime/error.hpp"
#include "pollmode/stores/ramdisk.hpp"
#include "pollmode/stores/sdi_disk.hpp"
#include "targets/iscsi/address.hpp"
#include "targets/iscsi/daemon.h"
#include "targets/iscsi/module.h"

namespace scst::pollmode {
namespace {

// Creates it, for its owner alone.
std::string prepare_state_directory(const char* chosen) {
  namespace fs = std::filesystem;
  const fs::path path = fs::absolute(chosen != nullptr ? chosen : scstadmin::default_state_directory());
  std::error_code error;
  if (fs::create_directories(path, error)) fs::permissions(path, fs::perms::owner_all, error);
  require_success(-error.value(), "cannot create the state directory " + path.string());
  return fs::canonical(path);
}

void check_portal(const char* portal) {
  iscsi::PortalList list;
  TextBuffer<200> error;
  if (list.parse(portal, &error) != 0) throw Error(EINVAL, error.c_str());
  if (list.addresses().empty()) throw Error(EINVAL, "the portal is empty");
}

class Service {
 public:
  explicit Service(const sctgt_options_t& options)
      : state_dir_(prepare_state_directory(options.state_dir)),
        claim_(open((state_dir_ + "/lock").c_str(), O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW, 0600)) {
    require_success(claim_ ? 0 : -errno, "cannot write in the state directory " + state_dir_);
    if (flock(claim_.get(), LOCK_EX | LOCK_NB) != 0)
      throw Error(EBUSY, "another target has the state in " + state_dir_);
  }

  ~Service() {
    control_.reset();
    std::for_each(endings_.rbegin(), endings_.rend(), [](void (*end)()) { end(); });
  }

  void start(const sctgt_options_t& options) {
    if (options.portal != nullptr) check_portal(options.portal);
    const scst_core_params params{.max_cmd_mem_mb = start_cores(options, state_dir_),
                                  .auto_cm_assignment = true,
                                  .state_dir = state_dir_.c_str()};
    endings_.push_back(stop_cores);
    start_part(scst_core_init(&params), "the core", scst_core_exit);
    start_part(scst_vdisk_init(), "the disk handlers", scst_vdisk_exit);
    endings_.push_back(stop_sdi);
    start_sdi();
    add_ramdisk_handler();
    endings_.push_back(remove_ramdisk_handler);
    endings_.push_back(remove_loop_driver);
    start_part(scst_iscsi_init(), "iSCSI", scst_iscsi_exit);
    if (options.portal == nullptr) return;
    require_success(scst_iscsi_daemon_write((std::string("listen ") + options.portal).c_str()),
                    "cannot set the portal");
  }

  void open_control(const char* path) {
    if (control_) throw Error(EALREADY, "the control socket is open");
    control_.emplace(path != nullptr ? path : state_dir_ + "/" + std::string(scstadmin::kSocketName));
  }

 private:
  void start_part(int result, const std::string& name, void (*end)()) {
    require_success(result, "cannot start " + name);
    endings_.push_back(end);
  }

  const std::string state_dir_;
  const scstadmin::Descriptor claim_;
  std::vector<void (*)()> endings_;
  std::optional<ControlServer> control_;
};

Service* service;

}  // namespace

void check_name(const char (&name)[SCTGT_NAME_LEN], const char* what) {
  const std::string_view text(name, strnlen(name, sizeof(name)));
  const auto is_plain = [](char letter) {
    return (to_lower(letter) >= 'a' && to_lower(letter) <= 'z') || digit_value(letter) < 10 ||
           std::strchr("-_.:", letter);
  };
  if (text.empty() || text.size() == sizeof(name) || !std::ranges::all_of(text, is_plain)) {
    throw Error(EINVAL, std::string("the name of a ") + what + " has 1 to 63 letters, digits and marks of -_.:");
  }
}

}  // namespace scst::pollmode

int sctgt_start(const sctgt_options_t* options) {
  using namespace scst::pollmode;
  const auto start = [&] {
    if (service != nullptr) throw Error(EALREADY, "the target is running");
    auto made = std::make_unique<Service>(*options);
    made->start(*options);
    service = made.release();
    return 0;
  };
  return run_waiting(start, false);
}

int sctgt_stop() {
  using namespace scst::pollmode;
  return run_waiting([] {
    if (registrations != 0) throw Error(EBUSY, "a port, a loop adapter or a disk is still registered");
    delete std::exchange(service, nullptr);
    return 0;
  });
}

int sctgt_configure(const char* file) {
  return scst::pollmode::run_waiting([&] {
    scst::pollmode::apply_file(file);
    return 0;
  });
}

int sctgt_set(const char* path, const char* value) {
  return scst::pollmode::run_waiting([&] {
    scst::pollmode::write_tree(path, value);
    return 0;
  });
}

int sctgt_open_control(const char* path) {
  return scst::pollmode::run_waiting([&] {
    scst::pollmode::service->open_control(path);
    return 0;
  });
}
