// SPDX-License-Identifier: GPL-2.0
// What a scst_mem_lim holds: the pages that one user may still take.
//
// Each CPU keeps some of that credit, so that the data path writes no shared counter. Credit only ever moves, and is
// called in from all CPUs before a refusal, so the limit is exact.
#pragma once

#include <scst/scst_sgv.h>

#include <atomic>
#include <new>

#include "core/base/memory.hpp"
#include "sgv/os/os.h"

namespace scst::sgv {

class UserLimit : Pinned {
 public:
  explicit UserLimit(long pages) : central_(pages), limit_(pages) {}
  static UserLimit& of(scst_mem_lim& room) { return *std::launder(reinterpret_cast<UserLimit*>(&room)); }

  [[nodiscard]] bool count_per_cpu();
  void destroy();

  // Returns the account to refund to, or null if the limit forbids it.
  [[nodiscard]] long* charge(long pages) {
    long* account = per_cpu_ != nullptr ? sgv_os_counter_here(per_cpu_) : &central_;
    return take(*account, pages) || charge_central(*account, pages) ? account : nullptr;
  }

  // Credit returns to the CPU that spent it, which will want it again, wherever this runs.
  void refund(long& account, long pages) {
    const long balance = std::atomic_ref(account).fetch_add(pages, std::memory_order_relaxed) + pages;
    if (balance > 2 * batch_ && &account != &central_) return_surplus(account, balance - batch_);
  }

 private:
  static bool take(long& account, long pages) {
    const std::atomic_ref credit(account);
    long balance = credit.load(std::memory_order_relaxed);
    while (balance >= pages) {
      if (credit.compare_exchange_weak(balance, balance - pages, std::memory_order_relaxed)) return true;
    }
    return false;
  }
  bool charge_central(long& account, long pages);
  void return_surplus(long& account, long pages);
  void call_in_credit();

  long central_;  // like the per-CPU accounts, reached only through atomic_ref
  const long limit_;
  long batch_ = 0;
  sgv_os_counters* per_cpu_ = nullptr;
};
static_assert(sizeof(UserLimit) <= sizeof(scst_mem_lim));

}  // namespace scst::sgv
