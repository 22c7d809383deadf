// SPDX-License-Identifier: GPL-2.0
#include "core/task/task_manager.hpp"

#include <utility>

#include "core/base/work.hpp"
#include "core/task/mgmt_command.hpp"

namespace scst {

bool TaskManager::start() {
  thread_ = os_thread_start(calls<&TaskManager::run>, this, "scst_tm", OS_ANY_CPU);
  return thread_ != nullptr;
}

void TaskManager::stop() {
  if (thread_ == nullptr) return;
  stopping_ = true;
  poke();
  os_thread_join(std::exchange(thread_, nullptr));
}

void TaskManager::submit(Owned<MgmtCommand> function) {
  {
    const Locked locked(lock_);
    submitted_.push_back(*function.release());
  }
  poke();
}

void TaskManager::poke() {
  if (!poked_.exchange(true)) wakeup_.wake_all();
}

void TaskManager::run() {
  constexpr unsigned kSlowCheckMs = 1000;
  List<MgmtCommand> active;
  while (!stopping_) {
    wakeup_.wait([this] { return poked_.exchange(false); }, active.empty() ? OS_FOREVER : kSlowCheckMs);
    {
      const Locked locked(lock_);
      active.splice_back(submitted_);
    }
    for (MgmtCommand& function : active) {
      if (function.advance()) {
        active.remove(function);
        Destroy{}(&function);
      }
      os_relax();
    }
  }
}

}  // namespace scst
