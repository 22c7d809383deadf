// SPDX-License-Identifier: GPL-2.0
// Work queues, tasklets and the clock, over one pool of threads that grows whenever all of them are busy.
#include <algorithm>
#include <atomic>
#include <chrono>
#include <condition_variable>
#include <list>
#include <map>
#include <mutex>
#include <system_error>
#include <thread>
#include <vector>

#include "core/base/memory.hpp"
#include "core/os/posix/host.hpp"

struct os_workqueue {};

namespace {

std::atomic<uint64_t> clock_offset_ms;

struct Job {
  const void* item;  // only compared, since running may free it
  const os_workqueue* queue;
  void (*run)(void*);
  void* arg;
  bool atomic;
};

class Pool {
 public:
  static Pool& instance() {
    static Pool pool;
    return pool;
  }

  ~Pool() {
    std::unique_lock lock(mutex_);
    stopping_ = true;
    wanted_.notify_all();
    lock.unlock();
    for (std::thread& thread : threads_) thread.join();
  }

  bool add(const Job& job, unsigned delay_ms, bool replace) {
    const std::lock_guard lock(mutex_);
    const bool was_pending = pending_.contains(job.item);
    if (replace) forget(job.item);
    if (pending_.contains(job.item) || std::ranges::count(cancelling_, job.item) != 0) return false;
    pending_[job.item] = by_time_.emplace(os_now_ms() + delay_ms, job);
    summon();
    return !was_pending;
  }

  void cancel(const void* item) {
    scst::posix::might_sleep();
    std::unique_lock lock(mutex_);
    forget(item);
    const auto mark = cancelling_.insert(cancelling_.end(), item);
    finished_.wait(lock, [&] { return !is_running(item); });
    cancelling_.erase(mark);
  }

  template <typename Matches>
  void drain(Matches matches) {
    scst::posix::might_sleep();
    std::unique_lock lock(mutex_);
    finished_.wait(lock, [&] {
      return std::ranges::none_of(running_, matches) &&
             std::ranges::none_of(by_time_, [&](const auto& entry) { return matches(entry.second); });
    });
  }

  void clock_moved() {
    const std::lock_guard lock(mutex_);
    wanted_.notify_all();
  }

 private:
  using Schedule = std::multimap<uint64_t, Job>;

  bool is_running(const void* item) const { return std::ranges::count(running_, item, &Job::item) != 0; }

  void forget(const void* item) {
    if (auto node = pending_.extract(item)) by_time_.erase(node.mapped());
    finished_.notify_all();
  }

  void summon() {
    try {
      if (threads_.size() == running_.size() && !stopping_) threads_.emplace_back([this] { serve(); });
    } catch (const std::system_error&) {
      if (threads_.empty()) throw;  // at the limit on threads, the job waits for one of the others
    }
    wanted_.notify_one();
  }

  void serve() {
    scst::posix::begin_helper_thread();
    std::unique_lock lock(mutex_);
    while (!stopping_) {
      const auto next = std::ranges::find_if(by_time_, [&](auto& entry) { return !is_running(entry.second.item); });
      const uint64_t now = os_now_ms();
      if (next == by_time_.end()) {
        wanted_.wait(lock);
      } else if (next->first > now) {
        wanted_.wait_for(lock, std::chrono::milliseconds(next->first - now));
      } else {
        const auto job = running_.insert(running_.end(), next->second);
        forget(job->item);
        if (!by_time_.empty()) summon();
        lock.unlock();
        run(*job);
        lock.lock();
        running_.erase(job);
        finished_.notify_all();
      }
    }
  }

  static void run(const Job& job) {
    if (job.atomic) scst::posix::AtomicSection::enter();
    job.run(job.arg);
    if (job.atomic) scst::posix::AtomicSection::leave();
  }

  std::mutex mutex_;
  std::condition_variable wanted_;
  std::condition_variable finished_;
  Schedule by_time_;
  std::map<const void*, Schedule::iterator> pending_;
  std::list<Job> running_;
  std::list<const void*> cancelling_;
  std::vector<std::thread> threads_;
  bool stopping_ = false;
};

template <typename Item>
Job job_of(const os_workqueue* queue, const Item* item) {
  return {item, queue, item->run, item->arg, queue == nullptr};
}

}  // namespace

uint64_t scst::posix::steady_ns() {
  const auto now = std::chrono::steady_clock::now().time_since_epoch() + std::chrono::milliseconds(clock_offset_ms);
  return std::chrono::duration_cast<std::chrono::nanoseconds>(now).count();
}

uint64_t os_now_ms() { return scst::posix::steady_ns() / 1'000'000; }

void scst::posix::advance_clock(uint64_t ms) {
  clock_offset_ms += ms;
  Pool::instance().clock_moved();
}

os_workqueue* os_workqueue_create(const char* /*name*/, os_workqueue_kind /*kind*/) {
  return scst::try_make<os_workqueue>(OS_MAY_SLEEP).release();
}

void os_workqueue_destroy(os_workqueue* queue) {
  Pool::instance().drain([&](const Job& job) { return job.queue == queue; });
  scst::Destroy{}(queue);
}

void os_work_init(os_work* work, void (*run)(void* arg), void* arg) { *work = {{}, run, arg}; }
bool os_work_queue(os_workqueue* queue, os_work* work) { return Pool::instance().add(job_of(queue, work), 0, false); }
void os_work_cancel(os_work* work) { Pool::instance().cancel(work); }

void os_delayed_work_init(os_delayed_work* work, void (*run)(void* arg), void* arg) { *work = {{}, run, arg}; }

bool os_delayed_work_queue(os_workqueue* queue, os_delayed_work* work, unsigned delay_ms) {
  return Pool::instance().add(job_of(queue, work), delay_ms, false);
}

bool os_delayed_work_hasten(os_workqueue* queue, os_delayed_work* work) {
  return Pool::instance().add(job_of(queue, work), 0, true);
}

void os_delayed_work_cancel(os_delayed_work* work) { Pool::instance().cancel(work); }

void os_tasklet_init(os_tasklet* tasklet, void (*run)(void* arg), void* arg) { *tasklet = {{}, run, arg}; }
void os_tasklet_schedule(os_tasklet* tasklet) { Pool::instance().add(job_of(nullptr, tasklet), 0, false); }

void os_tasklet_drain(os_tasklet* tasklet) {
  Pool::instance().drain([&](const Job& job) { return job.item == tasklet; });
}
