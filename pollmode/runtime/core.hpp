// SPDX-License-Identifier: GPL-2.0
// One polling core: its loop, and the messages that reach it.
//
// A core also hosts one of the logic's threads, the iSCSI worker of its CPU. Whenever that thread waits or yields, the
// loop takes its turns, as another task would under a scheduler.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <functional>

#include "core/base/list.hpp"
#include "core/base/lock.hpp"
#include "core/os/posix/watchers.hpp"
#include "pollmode/runtime/dpdk.hpp"

namespace scst::pollmode {

class Core;

struct ThisThread {
  Core* core;
  unsigned cpu;      // as the logic counts: a polling core's number and 1, or 0 for all other threads
  unsigned mutexes;  // held
  bool in_turn;      // of the loop, rather than in the hosted thread
};
inline constinit thread_local ThisThread this_thread{};

// It is the core's from post() until deliver() begins.
struct Message {
  void (*deliver)(Message& message);
  Message* next;
};

class Poller : public Link<> {
 public:
  // Once in each turn. It calls note_work() unless it found nothing.
  virtual void poll() = 0;
  // Whether a descriptor will wake the core when there is more.
  virtual bool allows_sleep() const = 0;

 protected:
  ~Poller() = default;
};

class alignas(64) Core : Pinned {
 public:
  Core(unsigned number, std::chrono::microseconds spin) : number_(number), spin_(spin) {}

  unsigned number() const { return number_; }
  posix::Watchers& watchers() { return watchers_; }

  // From any thread

  // A message that is posted after another has been is delivered after it.
  void post(Message& message) {
    if (this_thread.core == this) [[likely]] {
      own_.push(message);
    } else {
      post_from_afar(message);
    }
  }
  // After a change that a condition of poll_until() looks at.
  void wake();
  // False if it has one.
  [[nodiscard]] bool host(Message& thread);
  void stop();

  // From a thread that is no polling core: returns when the function has run on this one. It must not throw.
  void run_and_wait(const std::function<void()>& function);

  // On the core

  void run();
  void turn();
  void poll_until(bool (*ready)(void* arg), void* arg);
  void note_work() { has_worked_ = true; }
  void add(Poller& poller) { pollers_.push_back(poller); }
  void remove(Poller& poller) { pollers_.remove(poller); }

 private:
  class Messages : Pinned {
   public:
    bool empty() const { return first_ == nullptr; }
    void push(Message& message) {
      message.next = nullptr;
      *std::exchange(end_, &message.next) = &message;
    }
    Message* take_all() {
      end_ = &first_;
      return std::exchange(first_, nullptr);
    }

   private:
    Message* first_ = nullptr;
    Message** end_ = &first_;
  };

  static constexpr unsigned kRingCapacity = 4096;

  void post_from_afar(Message& message) EXCLUDES(overflow_lock_);
  bool has_mail() const { return !ring_.empty() || overflows_; }
  void collect_mail() EXCLUDES(overflow_lock_);
  bool may_sleep() const;
  bool sleep_unless(bool (*ready)(void* arg), void* arg);

  const unsigned number_;
  const std::chrono::microseconds spin_;
  const uint64_t direct_ns_ = std::min<uint64_t>(spin_.count(), 1000) * 1000 / 2;  // see Watchers::poll_busily()
  Messages own_;
  List<Poller> pollers_;
  bool has_worked_ = false;

  alignas(64) Ring ring_{kRingCapacity};
  std::atomic<bool> asleep_{false};
  std::atomic<bool> stopping_{false};
  std::atomic<Message*> hosted_{nullptr};
  // What the ring had no room for, and all that is posted until the core has caught up.
  std::atomic<bool> overflows_{false};
  SpinLock overflow_lock_{lock_class<"poll.overflow">};
  Messages overflow_ GUARDED_BY(overflow_lock_);
  posix::Watchers watchers_;
};

}  // namespace scst::pollmode
