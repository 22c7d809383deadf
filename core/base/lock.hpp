// SPDX-License-Identifier: GPL-2.0
// Locks and waiting, checked by clang at compile time and by lockdep at run time:
//
//   SpinLock lock_{lock_class<"scst.session">};
//   int count_ GUARDED_BY(lock_);
#pragma once

#include <cstddef>

#include "core/base/memory.hpp"
#include "core/os/os.h"

#ifdef __clang__
#define SCST_ANALYSIS(...) __attribute__((__VA_ARGS__))
#else
#define SCST_ANALYSIS(...)
#endif
#define GUARDED_BY(lock) SCST_ANALYSIS(guarded_by(lock))
#define REQUIRES(...) SCST_ANALYSIS(requires_capability(__VA_ARGS__))
#define EXCLUDES(...) SCST_ANALYSIS(locks_excluded(__VA_ARGS__))
#define ACQUIRE(...) SCST_ANALYSIS(acquire_capability(__VA_ARGS__))
#define RELEASE(...) SCST_ANALYSIS(release_capability(__VA_ARGS__))
#define RETURNS_LOCK(lock) SCST_ANALYSIS(lock_returned(lock))

namespace scst {

template <size_t Size>
struct LockName {
  constexpr LockName(const char (&name)[Size]) {  // implicit: a literal is the argument
    for (size_t i = 0; i < Size; ++i) text[i] = name[i];
  }
  char text[Size]{};
};

template <LockName Name>
inline constinit os_lock_class lock_class{Name.text, {}};

class SCST_ANALYSIS(capability("spinlock")) SpinLock : Pinned {
 public:
  explicit SpinLock(os_lock_class& lock_class) { os_spin_init(&lock_, &lock_class); }
  void lock() ACQUIRE() { saved_ = os_spin_lock(&lock_); }
  void unlock() RELEASE() { os_spin_unlock(&lock_, saved_); }

 private:
  os_spinlock lock_;
  unsigned long saved_ = 0;
};

class SCST_ANALYSIS(capability("mutex")) Mutex : Pinned {
 public:
  explicit Mutex(os_lock_class& lock_class) { os_mutex_init(&mutex_, &lock_class); }
  void lock() ACQUIRE() { os_mutex_lock(&mutex_); }
  void unlock() RELEASE() { os_mutex_unlock(&mutex_); }

 private:
  os_mutex mutex_;
};

template <typename Lock>
class SCST_ANALYSIS(scoped_lockable) Locked : Pinned {
 public:
  [[nodiscard]] explicit Locked(Lock& lock) ACQUIRE(lock) : held_(lock) { held_.lock(); }
  ~Locked() RELEASE() { held_.unlock(); }

 private:
  Lock& held_;
};

// See os_wait() for the results, and for what a condition may do.
class WaitQueue : Pinned {
 public:
  explicit WaitQueue(os_lock_class& lock_class) { os_waitq_init(&waitq_, &lock_class); }

  template <typename Ready>
  int wait(Ready ready, unsigned timeout_ms = OS_FOREVER, bool killable = false) {
    return os_wait(
        &waitq_, [](void* arg) -> bool { return (*static_cast<Ready*>(arg))(); }, &ready, timeout_ms, killable);
  }
  void wake_all() { os_wake_all(&waitq_); }

 private:
  os_waitq waitq_;
};

}  // namespace scst
