// SPDX-License-Identifier: GPL-2.0
#include "core/config/config_lock.hpp"

#include "core/base/errno.hpp"

namespace scst {

bool ConfigLock::try_lock() {
  const void* const self = os_current_task();
  const void* owner = nullptr;
  if (!owner_.compare_exchange_strong(owner, self) && owner != self) return false;
  ++depth_;
  return true;
}

void ConfigLock::lock() {
  changed_.wait([this] { return try_lock(); });
}

int ConfigLock::lock_unless(const std::atomic<bool>& give_up) {
  bool locked = false;
  const auto settled = [&] {
    if (give_up) return true;
    locked = try_lock();
    return locked;
  };
  if (const int result = changed_.wait(settled, OS_FOREVER, true); result < 0) return result;
  return locked ? 0 : -ENODEV;
}

void ConfigLock::unlock() {
  if (--depth_ != 0) return;
  owner_ = nullptr;
  changed_.wake_all();
}

}  // namespace scst
