// SPDX-License-Identifier: GPL-2.0
#include <scst/poll/runtime.h>

#include <cerrno>

#include "pollmode/runtime/cores.hpp"

namespace scst::pollmode {
namespace {

// In the item's internal space.
struct QueuedWork : Message {
  sctgt_work_t* work;
  Core* core;
  os_delayed_work timer;
  bool is_queued;
};
static_assert(sizeof(QueuedWork) <= sizeof(sctgt_work_t::internal));

void run_work(Message& message) {
  auto& queued = static_cast<QueuedWork&>(message);
  sctgt_work_t* const work = queued.work;
  std::atomic_ref(queued.is_queued).store(false);
  work->run(work);
}

void post_work(void* item) {
  auto& queued = *static_cast<QueuedWork*>(item);
  queued.core->post(queued);
}

}  // namespace
}  // namespace scst::pollmode

int sctgt_work_queue(sctgt_work_t* work, unsigned core, unsigned delay_ms) {
  using namespace scst::pollmode;
  if (core >= core_count() || work->run == nullptr) return -EINVAL;
  auto& queued = *std::launder(reinterpret_cast<QueuedWork*>(work->internal));
  if (std::atomic_ref(queued.is_queued).exchange(true)) return -EBUSY;
  queued.deliver = run_work;
  queued.work = work;
  queued.core = &core_at(core);
  if (delay_ms == 0) {
    post_work(&queued);
  } else {
    os_delayed_work_init(&queued.timer, post_work, &queued);
    // The clock counts whole milliseconds, and the delay must not fall short. No queue makes it a tasklet.
    os_delayed_work_queue(nullptr, &queued.timer, std::max(delay_ms, delay_ms + 1));
  }
  return 0;
}
