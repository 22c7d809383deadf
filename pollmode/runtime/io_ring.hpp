// SPDX-License-Identifier: GPL-2.0
// A core's io_uring. What a turn gathers is submitted with one call, and completions are read without any.
#pragma once

#include <memory>

#include "core/base/list.hpp"
#include "handlers/vdisk/os/posix/queue.hpp"
#include "pollmode/runtime/core.hpp"

struct io_uring;

namespace scst::pollmode {

// Lives in its core's thread. Where the system forbids io_uring it does nothing, and helper threads do the I/O.
class IoRing final : public Poller {
 public:
  explicit IoRing(Core& core);
  ~IoRing();

  // False without memory.
  [[nodiscard]] bool add(const posix::QueuedTransfer& request);

 private:
  struct Transfer;

  void poll() override;
  bool allows_sleep() const override;
  void submit();
  void note_result(Transfer& transfer, int result);

  Core& core_;
  std::unique_ptr<io_uring> ring_;
  List<Transfer> waiting_;  // for a place in the ring
  List<Transfer> spare_;
  unsigned under_way_ = 0;
};

}  // namespace scst::pollmode
