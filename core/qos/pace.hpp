// SPDX-License-Identifier: GPL-2.0
// A rate limit without a refill timer: it keeps the time at which all that has passed will have been paid for.
#pragma once

#include <algorithm>
#include <cstdint>

namespace scst {

class Pace {
 public:
  // So much unused time can be made up for, which covers a timer that fires late.
  static constexpr uint64_t kCreditNs = 100'000'000;

  // Zero for no limit.
  uint64_t per_second() const { return per_second_; }
  // Forgives what is owed at the old rate.
  void set(uint64_t per_second, uint64_t now_ns) {
    if (per_second != per_second_) paid_until_ns_ = now_ns;
    per_second_ = per_second;
  }
  // Until the next may pass. What passes is paid for afterwards, so the rate holds whatever its size.
  uint64_t wait_ns(uint64_t now_ns) const { return per_second_ != 0 ? std::max(paid_until_ns_, now_ns) - now_ns : 0; }
  // At most 10^10 at a time.
  void spend(uint64_t units, uint64_t now_ns) {
    if (per_second_ == 0) return;
    paid_until_ns_ = std::max(paid_until_ns_ + kCreditNs, now_ns) - kCreditNs + units * kNsPerSecond / per_second_;
  }

 private:
  static constexpr uint64_t kNsPerSecond = 1'000'000'000;

  uint64_t per_second_ = 0;
  uint64_t paid_until_ns_ = 0;
};

}  // namespace scst
