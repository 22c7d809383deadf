// SPDX-License-Identifier: GPL-2.0
// The unit attentions that wait for one I_T_L nexus (SAM-5 5.14). The caller locks.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <utility>

#include "core/scsi/sense.hpp"

namespace scst {

class UnitAttentions {
 public:
  bool empty() const { return count_ == 0 && reset_ == SCST_SENSE_NONE; }
  bool has_reset() const { return reset_ != SCST_SENSE_NONE; }

  void raise(uint32_t sense) {
    if (is_reset_attention(sense)) {
      // The lower qualifier is the wider event, and says all that the other would.
      reset_ = has_reset() ? std::min(reset_, sense) : sense;
    } else if (std::count(others_.begin(), others_.begin() + count_, sense) != 0) {
      return;
    } else if (count_ < others_.size()) {
      others_[count_++] = sense;
    } else {
      // Rather than lose one, make the initiator assume that anything may have changed.
      reset_ = SCST_SENSE_POWER_ON_OR_RESET;
    }
  }

  // SCST_SENSE_NONE if there is none.
  uint32_t take() {
    if (has_reset() || count_ == 0) return std::exchange(reset_, SCST_SENSE_NONE);
    const uint32_t oldest = others_[0];
    std::copy(others_.begin() + 1, others_.end(), others_.begin());
    --count_;
    return oldest;
  }

 private:
  uint32_t reset_ = SCST_SENSE_NONE;
  uint32_t count_ = 0;
  std::array<uint32_t, 10> others_{};
};

}  // namespace scst
