// SPDX-License-Identifier: GPL-2.0
#include "pollmode/runtime/core.hpp"

#include <array>
#include <future>

namespace scst::pollmode {

void Core::post_from_afar(Message& message) {
  if (overflows_ || !ring_.push(&message)) {
    const Locked locked(overflow_lock_);
    overflow_.push(message);
    overflows_ = true;
  }
  wake();
}

// With the fence in sleep_unless(): the sleeper sees the change, or we see the sleeper.
void Core::wake() {
  if (this_thread.core == this) return;
  std::atomic_thread_fence(std::memory_order_seq_cst);
  if (asleep_.load(std::memory_order_relaxed) && asleep_.exchange(false)) watchers_.interrupt();
}

bool Core::host(Message& thread) {
  Message* none = nullptr;
  if (!hosted_.compare_exchange_strong(none, &thread)) return false;
  wake();
  return true;
}

void Core::stop() {
  stopping_ = true;
  wake();
}

void Core::run_and_wait(const std::function<void()>& function) {
  struct Call : Message {
    const std::function<void()>& function;
    std::promise<void> ran;
  };
  const auto deliver = [](Message& message) {
    static_cast<Call&>(message).function();
    // Moved, since the call is gone as soon as the promise is kept.
    std::promise(std::move(static_cast<Call&>(message).ran)).set_value();
  };
  Call call{{deliver}, function};
  const std::future<void> ran = call.ran.get_future();
  post(call);
  ran.wait();
}

void Core::run() {
  this_thread.core = this;
  this_thread.cpu = number_ + 1;
  const auto has_news = [](void* self) {
    return static_cast<Core*>(self)->hosted_ != nullptr || static_cast<Core*>(self)->stopping_;
  };
  while (!stopping_) {
    poll_until(has_news, this);
    if (Message* const thread = hosted_) {
      thread->deliver(*thread);
      hosted_ = nullptr;
    }
  }
}

void Core::collect_mail() {
  std::array<void*, 64> burst;
  for (void* const message : std::span(burst).first(ring_.pop(burst))) own_.push(*static_cast<Message*>(message));
  if (!overflows_) return;
  const Locked locked(overflow_lock_);
  if (!ring_.empty()) return;  // it has older ones
  for (Message* message = overflow_.take_all(); message != nullptr;) own_.push(*std::exchange(message, message->next));
  overflows_ = false;
}

// What a delivery posts waits for the next turn, so nothing can keep the core to itself.
void Core::turn() {
  this_thread.in_turn = true;
  if (watchers_.has_watchers() && watchers_.poll_busily(direct_ns_)) note_work();
  for (Poller& poller : pollers_) poller.poll();
  if (has_mail()) collect_mail();
  if (!own_.empty()) note_work();
  for (Message* next = own_.take_all(); next != nullptr;) {
    Message& message = *std::exchange(next, next->next);
    message.deliver(message);
  }
  this_thread.in_turn = false;
}

void Core::poll_until(bool (*ready)(void* arg), void* arg) {
  using Clock = std::chrono::steady_clock;
  Clock::time_point idle_since{};
  while (!ready(arg)) {
    turn();
    if (std::exchange(has_worked_, false)) {
      idle_since = {};
    } else if (idle_since == Clock::time_point()) {
      idle_since = Clock::now();
    } else if (std::chrono::floor<std::chrono::microseconds>(Clock::now() - idle_since) >= spin_ && may_sleep()) {
      if (!sleep_unless(ready, arg)) return;
    }
  }
}

bool Core::may_sleep() const {
  for (const Poller& poller : pollers_) {
    if (!poller.allows_sleep()) return false;
  }
  return true;
}

// False if it is ready. A condition that has held must not be asked again: it may have taken something.
bool Core::sleep_unless(bool (*ready)(void* arg), void* arg) {
  asleep_.store(true, std::memory_order_relaxed);
  std::atomic_thread_fence(std::memory_order_seq_cst);
  const bool is_ready = ready(arg);
  if (!is_ready && !has_mail() && watchers_.poll(posix::Watchers::kForever)) note_work();
  asleep_.store(false, std::memory_order_relaxed);
  return !is_ready;
}

}  // namespace scst::pollmode
