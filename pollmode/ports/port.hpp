// SPDX-License-Identifier: GPL-2.0
// A registered port: its driver and target in the core, and its queues.
#pragma once

#include <scst/poll/port.h>
#include <scst/scst_target.h>

#include <condition_variable>
#include <map>
#include <memory>
#include <mutex>
#include <string>

#include "pollmode/runtime/core.hpp"

namespace scst::pollmode {

class Port;

// The port's part on one core. Only that core touches it.
class alignas(64) Queue final : public Poller {
 public:
  Queue(Port& owner, Core& home) : port(owner), core(home) {}

  void open();
  void remove_sessions();
  void close();
  sctgt_session* find_or_create(std::string_view name);
  void forget(const std::string& name) { sessions_.erase(name); }

  Port& port;
  Core& core;
  unsigned commands = 0;

 private:
  void poll() override;
  bool allows_sleep() const override { return wake_fd_ >= 0; }

  bool admits_sessions_ = false;
  int wake_fd_ = -1;
  std::map<std::string, sctgt_session*, std::less<>> sessions_;  // holds references
};

class Port : Pinned {
 public:
  // Throws.
  explicit Port(sctgt_port_t& callbacks);
  ~Port();

  // Null if this thread has none.
  static Queue* queue_of(const sctgt_port_t& port) {
    const auto* const self = static_cast<Port*>(port.internal);
    return self != nullptr ? self->queues_[this_thread.cpu].get() : nullptr;
  }

  scst_tgt* target() const { return target_; }
  ObjectPool& commands() { return commands_; }
  void count_session(int change);

  sctgt_port_t& callbacks;

 private:
  void on_each_queue(void (Queue::*function)());

  ObjectPool commands_;
  std::array<std::unique_ptr<Queue>, SCTGT_MAX_CPUS + 1> queues_;  // by ThisThread::cpu
  scst_tgt_template driver_{};
  scst_tgt* target_ = nullptr;

  std::mutex mutex_;
  std::condition_variable session_ended_;
  unsigned sessions_ = 0;  // under mutex_
};

}  // namespace scst::pollmode
