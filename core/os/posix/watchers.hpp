// SPDX-License-Identifier: GPL-2.0
// A set of descriptors, each with a function to call when it becomes ready. One thread polls; any may change the set.
#pragma once

#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <mutex>
#include <unordered_map>
#include <utility>

#include "core/base/memory.hpp"
#include "core/os/posix/host.hpp"

namespace scst::posix {

class Watchers : Pinned {
 public:
  static constexpr int kForever = -1;

  struct Watcher {
    void (*ready)(void* arg);
    void* arg;
  };

  Watchers() {
    if (!wake_on(bell_)) os_warn("cannot create an epoll set");
  }
  ~Watchers() {
    close(bell_);
    close(epoll_);
  }

  void watch(int fd, Watcher watcher) {
    const std::lock_guard lock(mutex_);
    by_fd_[fd] = watcher;
    has_watchers_ = true;
    if (!is_direct_) add_watched(fd);
  }

  // Input on it only ends poll().
  [[nodiscard]] bool wake_on(int fd) const { return add(fd, EPOLLIN); }

  // Waits for a running call. An event already fetched may reach the descriptor's next owner, to whom it is one more
  // reason to look.
  void forget(int fd) {
    const std::lock_guard lock(mutex_);
    epoll_ctl(epoll_, EPOLL_CTL_DEL, fd, nullptr);
    by_fd_.erase(fd);
    has_watchers_ = !by_fd_.empty();
  }

  bool has_watchers() const { return has_watchers_.load(std::memory_order_relaxed); }

  // Ends the present poll(), or the next. Each write is an edge, so the counter need never be read.
  void interrupt() const { eventfd_write(bell_, 1); }

  // Returns whether anything happened.
  bool poll(int timeout_ms) {
    std::array<epoll_event, 64> events;
    const int count = epoll_wait(epoll_, events.data(), events.size(), timeout_ms);
    if (count <= 0) return false;
    const std::lock_guard lock(mutex_);
    const AtomicSection section;
    for (int i = 0; i < count; ++i) {
      const auto found = by_fd_.find(events[i].data.fd);
      if (found != by_fd_.end()) found->second.ready(found->second.arg);
    }
    return true;
  }

  // These two are for a thread that polls without pause, and also uses the sockets.

  void note_traffic() { has_traffic_ = true; }

  // As poll(0). But while a few sockets are busy, and until they have been quiet for `patience_ns`, they leave the
  // epoll set and each call counts them as ready: an event costs more than a read that finds nothing.
  bool poll_busily(uint64_t patience_ns) {
    if (!is_direct_ && !has_traffic_) return poll(0);
    std::unique_lock lock(mutex_);
    if (std::exchange(has_traffic_, false)) last_traffic_ns_ = os_now_ns();
    set_direct(by_fd_.size() <= kMostDirect && os_now_ns() - last_traffic_ns_ < patience_ns);
    if (!is_direct_) {
      lock.unlock();
      return poll(0);
    }
    for (const auto& [fd, watcher] : by_fd_) watcher.ready(watcher.arg);
    return true;
  }

 private:
  static constexpr size_t kMostDirect = 2;

  // A socket that returns to the set reports what it has.
  void set_direct(bool direct) {
    if (std::exchange(is_direct_, direct) == direct) return;
    for (const auto& [fd, watcher] : by_fd_) {
      direct ? static_cast<void>(epoll_ctl(epoll_, EPOLL_CTL_DEL, fd, nullptr)) : add_watched(fd);
    }
  }

  void add_watched(int fd) const {
    if (!add(fd, EPOLLIN | EPOLLOUT | EPOLLRDHUP)) os_warn("cannot watch a socket");
  }

  bool add(int fd, uint32_t events) const {
    epoll_event event{.events = events | EPOLLET, .data = {.fd = fd}};
    return epoll_ctl(epoll_, EPOLL_CTL_ADD, fd, &event) == 0;
  }

  const int epoll_ = epoll_create1(EPOLL_CLOEXEC);
  const int bell_ = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
  std::atomic<bool> has_watchers_{false};
  bool has_traffic_ = false;
  uint64_t last_traffic_ns_ = 0;
  std::mutex mutex_;
  bool is_direct_ = false;  // the polling thread changes it, under mutex_
  std::unordered_map<int, Watcher> by_fd_;
};

}  // namespace scst::posix
