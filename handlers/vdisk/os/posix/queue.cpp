// SPDX-License-Identifier: GPL-2.0
#include "handlers/vdisk/os/posix/queue.hpp"

namespace scst::posix {

bool has_store_queues() { return false; }
bool queue_transfer(const QueuedTransfer& /*transfer*/) { return false; }
bool wants_real_devices() { return false; }

}  // namespace scst::posix
