// SPDX-License-Identifier: GPL-2.0
#include "handlers/vdisk/stores/flush_record.hpp"

namespace scst::vdisk {

void FlushRecord::begin(Flush& flush) {
  const Locked locked(lock_);
  flush.ticket = next_ticket_++;
  running_.push_back(flush);
}

int FlushRecord::end(Flush& flush, int result) {
  uint64_t first_later = 0;
  {
    const Locked locked(lock_);
    if (error() == 0) error_ = result;
    running_.remove(flush);
    first_later = next_ticket_;
  }
  ended_.wake_all();
  ended_.wait([&] { return error() != 0 || ended_before(first_later); });
  return error();
}

bool FlushRecord::ended_before(uint64_t ticket) {
  const Locked locked(lock_);
  return running_.empty() || running_.front()->ticket >= ticket;
}

}  // namespace scst::vdisk
