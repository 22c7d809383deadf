// SPDX-License-Identifier: GPL-2.0
// The core's shared execution contexts.
#pragma once

#include "core/base/lock.hpp"
#include "core/base/vector.hpp"
#include "core/base/work.hpp"
#include "core/task/waiter.hpp"

namespace scst {

class Command;

class Executor : Pinned {
 public:
  [[nodiscard]] bool start();
  // Runs what is queued first.
  void stop();

  // SCST_CONTEXT_THREAD. Nothing that runs here waits for a store.
  const WorkQueue& threads() const { return threads_; }
  // Setting up and tearing down, which may take long.
  const WorkQueue& housekeeping() const { return housekeeping_; }
  void run_in_tasklet(Command& cmd);

 private:
  class CpuTasklet : Pinned {
   public:
    CpuTasklet() { os_tasklet_init(&tasklet_, calls<&CpuTasklet::run>, this); }
    ~CpuTasklet() { os_tasklet_drain(&tasklet_); }
    void add(Command& cmd) EXCLUDES(lock_);

   private:
    void run() EXCLUDES(lock_);

    SpinLock lock_{lock_class<"scst.tasklet">};
    List<Waiter, Waiting> commands_ GUARDED_BY(lock_);
    os_tasklet tasklet_;
  };

  WorkQueue threads_;
  WorkQueue housekeeping_;
  Vector<Owned<CpuTasklet>> tasklets_;
};

Executor& executor();

}  // namespace scst
