// SPDX-License-Identifier: GPL-2.0
#include "core/task/executor.hpp"

#include "core/task/command.hpp"

namespace scst {

bool Executor::start() {
  threads_.reset(os_workqueue_create("scst_cmd", OS_WORK_THIS_CPU));
  housekeeping_.reset(os_workqueue_create("scst_mgmt", OS_WORK_ANY_CPU));
  if (!threads_ || !housekeeping_ || !tasklets_.resize(os_cpu_count())) return false;
  for (Owned<CpuTasklet>& tasklet : tasklets_) {
    tasklet = try_make<CpuTasklet>(OS_MAY_SLEEP);
    if (!tasklet) return false;
  }
  return true;
}

void Executor::stop() {
  tasklets_.clear();
  threads_.reset();
  housekeeping_.reset();
}

void Executor::run_in_tasklet(Command& cmd) { tasklets_[os_current_cpu()]->add(cmd); }

void Executor::CpuTasklet::add(Command& cmd) {
  const Locked locked(lock_);
  commands_.push_back(cmd);
  os_tasklet_schedule(&tasklet_);
}

void Executor::CpuTasklet::run() {
  List<Waiter, Waiting> batch;
  {
    const Locked locked(lock_);
    batch.splice_back(commands_);
  }
  while (Waiter* const cmd = batch.pop_front()) static_cast<Command*>(cmd)->process(SCST_CONTEXT_DIRECT_ATOMIC);
}

}  // namespace scst
