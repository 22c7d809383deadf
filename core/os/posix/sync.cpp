// SPDX-License-Identifier: GPL-2.0
#include <cerrno>
#include <chrono>
#include <condition_variable>
#include <mutex>
#include <new>

#include "core/os/posix/host.hpp"

namespace {

thread_local int atomic_depth;

struct Waiters {
  std::mutex mutex;
  std::condition_variable woken;
  uint64_t wakes = 0;
};

template <typename T, typename Room>
T& inside(Room* room) {
  static_assert(sizeof(T) <= sizeof(Room));
  return *std::launder(reinterpret_cast<T*>(room));
}

}  // namespace

namespace scst::posix {

void AtomicSection::enter() { ++atomic_depth; }
void AtomicSection::leave() { --atomic_depth; }

void might_sleep() {
  if (atomic_depth > 0) os_warn("a function that may sleep was called in an atomic context");
}

}  // namespace scst::posix

using scst::posix::AtomicSection;

// A process cannot forbid its own preemption, so spinning would only waste the holder's time.
void os_spin_init(os_spinlock* lock, os_lock_class* /*lock_class*/) { new (lock) std::mutex; }

unsigned long os_spin_lock(os_spinlock* lock) {
  inside<std::mutex>(lock).lock();
  AtomicSection::enter();
  return 0;
}

void os_spin_unlock(os_spinlock* lock, unsigned long /*saved*/) {
  AtomicSection::leave();
  inside<std::mutex>(lock).unlock();
}

void os_mutex_init(os_mutex* mutex, os_lock_class* /*lock_class*/) { new (mutex) std::mutex; }

void os_mutex_lock(os_mutex* mutex) {
  scst::posix::might_sleep();
  inside<std::mutex>(mutex).lock();
}

void os_mutex_unlock(os_mutex* mutex) { inside<std::mutex>(mutex).unlock(); }

void os_waitq_init(os_waitq* waitq, os_lock_class* /*lock_class*/) { new (waitq) Waiters; }

int os_wait(os_waitq* waitq, bool (*ready)(void* arg), void* arg, unsigned timeout_ms, bool /*killable*/) {
  scst::posix::might_sleep();
  auto& waiters = inside<Waiters>(waitq);
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::milliseconds(timeout_ms);
  std::unique_lock lock(waiters.mutex);
  for (;;) {
    // The condition takes locks that wakers hold, so it is tested outside ours; the count catches a wake meanwhile.
    const uint64_t seen = waiters.wakes;
    lock.unlock();
    if (const AtomicSection section; ready(arg)) return 0;
    if (timeout_ms != OS_FOREVER && std::chrono::steady_clock::now() >= deadline) return -ETIMEDOUT;
    lock.lock();
    const auto woken = [&] { return waiters.wakes != seen; };
    if (timeout_ms == OS_FOREVER) {
      waiters.woken.wait(lock, woken);
    } else {
      waiters.woken.wait_until(lock, deadline, woken);
    }
  }
}

void os_wake_all(os_waitq* waitq) {
  auto& waiters = inside<Waiters>(waitq);
  const std::lock_guard lock(waiters.mutex);
  ++waiters.wakes;
  waiters.woken.notify_all();
}

bool os_in_hard_interrupt() { return false; }
