// SPDX-License-Identifier: GPL-2.0
// What a process may have for transfers that end after their call. queue.cpp has nothing; pollmode/ has io_uring.
#pragma once

#include "handlers/vdisk/os/backing.h"

namespace scst::posix {

struct QueuedTransfer {
  int fd;
  os_io io;
  bool write;
  bool durable;
  // With an error or the count, which falls short only at the end of a file that is read.
  void (*done)(void* owner, long count);
  void* owner;
};

bool has_store_queues();
// Never waits. False, having started nothing, if this thread has no queue.
[[nodiscard]] bool queue_transfer(const QueuedTransfer& transfer);

// Whether an os_bdev must be a block device, and is then reached past the cache.
bool wants_real_devices();

}  // namespace scst::posix
