// SPDX-License-Identifier: GPL-2.0
// The core's one instance. It is allocated, since a module runs no global constructors.
#include "core/alua/device_group.hpp"
#include "core/base/errno.hpp"
#include "core/cluster/lockspace.hpp"
#include "core/config/config_lock.hpp"
#include "core/config/last_error.hpp"
#include "core/config/root.hpp"
#include "core/copy/copy_manager.hpp"
#include "core/host/host_devices.hpp"
#include "core/module.h"
#include "core/procfs/root.hpp"
#include "core/state/state_file.hpp"
#include "core/task/buffers.hpp"
#include "core/task/executor.hpp"
#include "core/task/task_manager.hpp"
#include "core/topology/command_listings.hpp"
#include "core/topology/device.hpp"
#include "core/topology/pauses.hpp"
#include "core/topology/topology.hpp"
#include "sgv/sgv.hpp"

namespace scst {
namespace {

// Members are destroyed in reverse, so each may use those above it to the end.
struct Core : Pinned {
  explicit Core(const scst_core_params& params)
      : state_directory(params.state_dir != nullptr ? params.state_dir : "/var/lib/scst"),
        config_root(params),
        copy_manager(params.auto_cm_assignment) {
    topology.forcibly_close_sessions = params.forcibly_close_sessions;
  }

  int start() {
    if (!executor.start() || !task_manager.start()) return -ENOMEM;
    int result = config_root.create();
    if (result == 0) result = add_command_listings(config_root.top());
    if (result == 0) result = add_suspend_file(config_root.top());
    if (result == 0) result = buffer_pools.start(config_root.sgv());
    if (result == 0) result = device_groups.start(config_root.top());
    if (result == 0) result = proc.emplace().start(config_root.proc());
    if (result == 0) result = copy_manager.start();
    return result == 0 ? host_devices.start() : result;
  }

  ~Core() {
    host_devices.stop();
    copy_manager.stop();
    {
      const Configuring configuring;
      proc.reset();
    }
    config_root.remove();
    device_groups.stop();
    lockspace.stop();
    task_manager.stop();
    buffer_pools.stop();
    executor.stop();
  }

  const char* const state_directory;
  TreeLocks tree_locks;
  ConfigLock config_lock;
  LastErrors last_errors;
  Mutex topology_lock{lock_class<"scst.topology">};
  Topology topology;
  Executor executor;
  TaskManager task_manager;
  cluster::Lockspace lockspace;
  ConfigRoot config_root;
  BufferPools buffer_pools;
  DeviceGroups device_groups;
  std::optional<procfs::Root> proc;
  CopyManager copy_manager;
  HostDevices host_devices;
};

Core* core;

}  // namespace

const char* state_directory() { return core->state_directory; }
cluster::Lockspace& cluster::lockspace() { return core->lockspace; }
DeviceGroups& device_groups() { return core->device_groups; }
procfs::GlobalGroups& procfs::global_groups() { return core->proc->groups(); }
CopyManager& copy_manager() { return core->copy_manager; }
HostDevices& host_devices() { return core->host_devices; }
TreeLocks& tree_locks() { return core->tree_locks; }
ConfigLock& config_lock() { return core->config_lock; }
LastErrors& last_errors() { return core->last_errors; }
Mutex& topology_lock() { return core->topology_lock; }
Topology& topology() { return core->topology; }
Executor& executor() { return core->executor; }
TaskManager& task_manager() { return core->task_manager; }
ConfigRoot& config_root() { return core->config_root; }
BufferPools& buffer_pools() { return core->buffer_pools; }

}  // namespace scst

int scst_core_init(const scst_core_params* params) {
  using scst::core;
  int result = scst::sgv::init(params->max_cmd_mem_mb, params->max_dev_cmd_mem_mb);
  if (result < 0) return result;
  core = scst::try_make<scst::Core>(OS_MAY_SLEEP, *params).release();
  result = core != nullptr ? core->start() : -ENOMEM;
  if (result < 0) scst_core_exit();
  return result;
}

void scst_core_exit() {
  if (scst::core != nullptr) scst::Destroy{}(scst::core);
  scst::core = nullptr;
  scst::sgv::exit();
  scst::check_for_leaks();
}
