// SPDX-License-Identifier: GPL-2.0
#include "core/task/store_workers.hpp"

#include "core/task/command.hpp"

namespace scst {

void StoreWorkers::submit(Command& cmd) {
  // The command may finish on another CPU before the lock is dropped, but its worker then waits in finished().
  const Locked locked(lock_);
  // Tested under the lock, so that an abort either finds the command here or is seen.
  if (busy_ < limit_ || cmd.is_aborted()) {
    ++busy_;
    cmd.queue_for_store(queue_);
  } else {
    waiting_.add(cmd);
  }
}

bool StoreWorkers::withdraw(Command& cmd) {
  const Locked locked(lock_);
  return waiting_.remove(cmd);
}

void StoreWorkers::finished() {
  const Locked locked(lock_);
  if (Waiter* const next = busy_ <= limit_ ? waiting_.take() : nullptr) {
    static_cast<Command*>(next)->queue_for_store(queue_);
  } else {
    --busy_;
  }
}

}  // namespace scst
