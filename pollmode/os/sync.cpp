// SPDX-License-Identifier: GPL-2.0
#include <linux/futex.h>
#include <sched.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <atomic>
#include <bit>
#include <cerrno>
#include <chrono>
#include <climits>
#include <mutex>

#include "pollmode/runtime/cores.hpp"

namespace {

using scst::pollmode::this_thread;

struct WaitState {
  std::atomic<uint32_t> wakes;
  std::atomic<uint32_t> sleepers;
  std::atomic<uint64_t> polling_cores;
};

static_assert(sizeof(WaitState) <= sizeof(os_waitq) && sizeof(std::mutex) <= sizeof(os_mutex));

WaitState& state_of(os_waitq* waitq) { return *std::launder(reinterpret_cast<WaitState*>(waitq)); }
std::mutex& mutex_of(os_mutex* mutex) { return *std::launder(reinterpret_cast<std::mutex*>(mutex)); }

// The holder may have been preempted, even by us. Sleeping lets it run whatever the priorities are.
[[gnu::cold, gnu::noinline]] void take_contended(std::atomic_ref<uint64_t> taken) {
  constexpr unsigned kSpins = 4096;
  constexpr unsigned kNapUs = 20;
  for (unsigned attempt = 0; taken.load(std::memory_order_relaxed) != 0 || taken.exchange(1) != 0; ++attempt) {
    if (attempt >= kSpins) usleep(kNapUs);
  }
}

int sleep_until(WaitState& state, bool (*ready)(void* arg), void* arg, unsigned timeout_ms) {
  using namespace std::chrono;
  const auto deadline = steady_clock::now() + milliseconds(timeout_ms);
  for (;;) {
    const uint32_t seen = state.wakes;
    if (ready(arg)) return 0;
    const nanoseconds left = timeout_ms != OS_FOREVER ? deadline - steady_clock::now() : hours(1);
    if (left <= nanoseconds::zero()) return -ETIMEDOUT;
    const timespec timeout{floor<seconds>(left).count(), (left % seconds(1)).count()};
    ++state.sleepers;
    syscall(SYS_futex, &state.wakes, FUTEX_WAIT_PRIVATE, seen, &timeout);
    --state.sleepers;
  }
}

// What the loop runs could want a mutex that the hosted thread holds, and must not be entered twice.
bool may_take_turns() { return this_thread.core != nullptr && !this_thread.in_turn && this_thread.mutexes == 0; }

}  // namespace

// The tests of the POSIX seam check these rules.
void scst::posix::AtomicSection::enter() {}
void scst::posix::AtomicSection::leave() {}
void scst::posix::might_sleep() {}
bool os_in_hard_interrupt() { return false; }

void os_spin_init(os_spinlock* lock, os_lock_class* /*lock_class*/) { lock->opaque[0] = 0; }

unsigned long os_spin_lock(os_spinlock* lock) {
  const std::atomic_ref taken(lock->opaque[0]);
  if (taken.exchange(1, std::memory_order_acquire) != 0) take_contended(taken);
  return 0;
}

void os_spin_unlock(os_spinlock* lock, unsigned long /*saved*/) {
  std::atomic_ref(lock->opaque[0]).store(0, std::memory_order_release);
}

void os_mutex_init(os_mutex* mutex, os_lock_class* /*lock_class*/) { new (mutex) std::mutex; }

void os_mutex_lock(os_mutex* mutex) {
  mutex_of(mutex).lock();
  ++this_thread.mutexes;
}

void os_mutex_unlock(os_mutex* mutex) {
  --this_thread.mutexes;
  mutex_of(mutex).unlock();
}

void os_waitq_init(os_waitq* waitq, os_lock_class* /*lock_class*/) { new (waitq) WaitState(); }

int os_wait(os_waitq* waitq, bool (*ready)(void* arg), void* arg, unsigned timeout_ms, bool /*killable*/) {
  WaitState& state = state_of(waitq);
  if (timeout_ms != OS_FOREVER || !may_take_turns()) return sleep_until(state, ready, arg, timeout_ms);
  const uint64_t self = uint64_t{1} << this_thread.core->number();
  state.polling_cores |= self;
  this_thread.core->poll_until(ready, arg);
  state.polling_cores &= ~self;
  return 0;
}

void os_wake_all(os_waitq* waitq) {
  WaitState& state = state_of(waitq);
  ++state.wakes;
  if (state.sleepers != 0) syscall(SYS_futex, &state.wakes, FUTEX_WAKE_PRIVATE, INT_MAX);
  for (uint64_t cores = state.polling_cores; cores != 0; cores &= cores - 1) {
    scst::pollmode::core_at(std::countr_zero(cores)).wake();
  }
}

void os_relax() {
  if (may_take_turns()) this_thread.core->turn();
}
