// SPDX-License-Identifier: GPL-2.0
// A thread that asks for a CPU is hosted by that polling core. Any other is a helper, which may block.
#include <pthread.h>
#include <unistd.h>

#include <future>
#include <string>
#include <thread>

#include "pollmode/runtime/cores.hpp"
#include "targets/iscsi/os/os.h"

using scst::pollmode::this_thread;

struct os_thread : scst::pollmode::Message {
  std::packaged_task<void()> task;
  std::future<void> ended = task.get_future();
  std::thread helper;
};

os_thread* os_thread_start(void (*run)(void* arg), void* arg, const char* name, int cpu) try {
  // The task is moved out, since the thread is gone as soon as that has ended.
  const auto main = [](scst::pollmode::Message& self) { std::exchange(static_cast<os_thread&>(self).task, {})(); };
  std::unique_ptr<os_thread> thread(new os_thread{{main}, std::packaged_task<void()>([run, arg] { run(arg); })});
  if (cpu != OS_ANY_CPU && os_cpu_online(cpu) && scst::pollmode::core_at(cpu - 1).host(*thread))
    return thread.release();
  thread->helper = std::thread([main, &self = *thread] {
    scst::posix::begin_helper_thread();
    main(self);
  });
  pthread_setname_np(thread->helper.native_handle(), std::string(name).substr(0, 15).c_str());
  return thread.release();
} catch (const std::exception&) {
  return nullptr;
}

void os_thread_join(os_thread* thread) {
  thread->ended.wait();
  if (thread->helper.joinable()) thread->helper.join();
  delete thread;
}

scst::posix::Watchers* scst::posix::watchers_of_this_thread() {
  return this_thread.core != nullptr ? &this_thread.core->watchers() : nullptr;
}

// A core's loop and the thread that it hosts are two tasks.
const void* os_current_task() { return this_thread.in_turn ? static_cast<void*>(this_thread.core) : &this_thread; }

uint64_t os_now_ns() { return scst::pollmode::fine_clock_ns(); }

unsigned os_cpu_count() { return scst::pollmode::core_count() + 1; }
unsigned os_current_cpu() { return this_thread.cpu; }
bool os_cpu_online(unsigned cpu) { return cpu != 0 && cpu < os_cpu_count(); }

// A polling core has nobody to give way to.
void iscsi_thread_set_patient(bool /*patient*/) {}
