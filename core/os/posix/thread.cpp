// SPDX-License-Identifier: GPL-2.0
#include <pthread.h>
#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <string>

#include "core/base/memory.hpp"
#include "core/os/posix/host.hpp"

struct os_thread {
  pthread_t handle;
  void (*run)(void*);
  void* arg;
};

scst::posix::Watchers* scst::posix::watchers_of_this_thread() { return nullptr; }
void scst::posix::begin_helper_thread() {}

// The CPU is only a preference, and a process leaves placement to whoever started it.
os_thread* os_thread_start(void (*run)(void* arg), void* arg, const char* name, int /*cpu*/) {
  auto thread = scst::try_make<os_thread>(OS_MAY_SLEEP, os_thread{{}, run, arg});
  const auto main = [](void* self) -> void* {
    static_cast<os_thread*>(self)->run(static_cast<os_thread*>(self)->arg);
    return nullptr;
  };
  if (!thread || pthread_create(&thread->handle, nullptr, main, thread.get()) != 0) return nullptr;
  pthread_setname_np(thread->handle, std::string(name).substr(0, 15).c_str());
  return thread.release();
}

void os_thread_join(os_thread* thread) {
  scst::posix::might_sleep();
  pthread_join(thread->handle, nullptr);
  scst::Destroy{}(thread);
}

void os_relax() { scst::posix::might_sleep(); }
const void* os_current_task() {
  static thread_local char self;
  return &self;
}

uint64_t os_now_ns() { return scst::posix::steady_ns(); }

unsigned os_cpu_count() {
  static const auto count = static_cast<unsigned>(std::max(1L, sysconf(_SC_NPROCESSORS_CONF)));
  return count;
}

unsigned os_current_cpu() { return static_cast<unsigned>(std::max(0, sched_getcpu())) % os_cpu_count(); }
bool os_cpu_online(unsigned cpu) { return cpu < os_cpu_count(); }
