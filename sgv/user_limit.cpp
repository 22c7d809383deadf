// SPDX-License-Identifier: GPL-2.0
#include "sgv/user_limit.hpp"

#include <algorithm>

#include "core/base/errno.hpp"
#include "sgv/page_list.hpp"
#include "sgv/sgv.hpp"

namespace scst::sgv {

bool UserLimit::count_per_cpu() {
  constexpr long kMaxBatch = (8 << 20) / kPageSize;
  // The CPUs keep two batches each at most, which leaves half of the limit in the centre.
  batch_ = std::min(limit_ / (4L * os_cpu_count()), kMaxBatch);
  per_cpu_ = sgv_os_counters_alloc();
  return per_cpu_ != nullptr;
}

void UserLimit::destroy() {
  call_in_credit();
  if (central_ != limit_) {
    // The accounts stay, since those vectors will be refunded to them.
    os_warn("a memory limit is destroyed while vectors count against it");
    return;
  }
  sgv_os_counters_free(std::exchange(per_cpu_, nullptr));
}

bool UserLimit::charge_central(long& account, long pages) {
  if (per_cpu_ == nullptr) return false;
  if (take(central_, pages + batch_)) {
    std::atomic_ref(account).fetch_add(batch_, std::memory_order_relaxed);
    return true;
  }
  if (take(central_, pages)) return true;
  call_in_credit();
  return take(central_, pages);
}

void UserLimit::return_surplus(long& account, long pages) {
  if (take(account, pages)) std::atomic_ref(central_).fetch_add(pages, std::memory_order_relaxed);
}

void UserLimit::call_in_credit() {
  if (per_cpu_ == nullptr) return;
  for (unsigned cpu = 0; cpu < os_cpu_count(); ++cpu) {
    long* account = sgv_os_counter_of(per_cpu_, cpu);
    if (account == nullptr) continue;
    const std::atomic_ref credit(*account);
    if (credit.load(std::memory_order_relaxed) == 0) continue;
    std::atomic_ref(central_).fetch_add(credit.exchange(0, std::memory_order_relaxed), std::memory_order_relaxed);
  }
}

}  // namespace scst::sgv

using scst::sgv::UserLimit;

void scst_init_mem_lim(scst_mem_lim* mem_lim) {
  ::new (mem_lim) UserLimit(static_cast<long>(scst::sgv::user_limit_bytes() / scst::sgv::kPageSize));
}

int scst_init_percpu_mem_lim(scst_mem_lim* mem_lim) {
  scst_init_mem_lim(mem_lim);
  return UserLimit::of(*mem_lim).count_per_cpu() ? 0 : -ENOMEM;
}

void scst_destroy_mem_lim(scst_mem_lim* mem_lim) { UserLimit::of(*mem_lim).destroy(); }
