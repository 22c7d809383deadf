// SPDX-License-Identifier: GPL-2.0
// Serialises changes of configuration. Neither commands nor logins ever take it, so its holder may wait for a store.
//
// It is no ordinary mutex for two reasons. Drivers call the registration functions both from callbacks that hold it
// and from elsewhere, so it nests. And its holder may remove a file whose writer is waiting for it, so that wait must
// be able to end.
#pragma once

#include <atomic>

#include "core/base/lock.hpp"

namespace scst {

class ConfigLock : Pinned {
 public:
  void lock();
  // Returns 0, -ENODEV once `give_up` holds, or -EINTR. Whoever sets `give_up` calls wake_waiters().
  [[nodiscard]] int lock_unless(const std::atomic<bool>& give_up);
  void unlock();
  void wake_waiters() { changed_.wake_all(); }

 private:
  bool try_lock();

  WaitQueue changed_{lock_class<"scst.config">};
  std::atomic<const void*> owner_{nullptr};
  unsigned depth_ = 0;  // the owner's
};

ConfigLock& config_lock();

// For a callback that its file's removal waits for. Returns its result, or as lock_unless() does.
template <typename Callback>
int configure_unless(const std::atomic<bool>& give_up, Callback callback) {
  if (const int result = config_lock().lock_unless(give_up); result < 0) return result;
  const int result = callback();
  config_lock().unlock();
  return result;
}

class Configuring : Pinned {
 public:
  [[nodiscard]] Configuring() { config_lock().lock(); }
  ~Configuring() { config_lock().unlock(); }
};

}  // namespace scst
