// SPDX-License-Identifier: GPL-2.0
// A port's session. All but the reference count and the messages belongs to its core.
#pragma once

#include <string>

#include "core/base/ref.hpp"
#include "pollmode/ports/port.hpp"
#include "pollmode/ports/port_command.hpp"

// The first reference is for its place in the queue's table, and then for the core until that lets go of it.
struct sctgt_session : scst::RefCounted<sctgt_session> {
 public:
  static void describe(scst_tgt_template& driver);

  sctgt_session(scst::pollmode::Queue& home, std::string_view name) : queue(home), name_(name) {}
  [[nodiscard]] bool start();
  void remove();
  void on_last_put();

  // Null once it is removed.
  scst_session* core() const { return core_; }

  scst::pollmode::Queue& queue;
  scst::List<scst::pollmode::PortCommand> receiving;  // whose data the port is fetching
  void* cookie = nullptr;

 private:
  // Has the session's core call a method. Signals add up until then.
  class Signal : scst::pollmode::Message {
   public:
    Signal(sctgt_session& session, void (sctgt_session::*method)())
        : Message{run}, session_(session), method_(method) {}
    // From any thread, while the session has a reference.
    void raise();

   private:
    static void run(Message& message);

    sctgt_session& session_;
    void (sctgt_session::*const method_)();
    std::atomic<bool> is_raised_{false};
  };

  struct Farewell : scst::pollmode::Message {
    sctgt_session* session;
  };

  static sctgt_session& of(const scst_session* session) {
    return *static_cast<sctgt_session*>(scst_sess_get_tgt_priv(session));
  }
  void release_aborted();

  const std::string name_;
  scst_session* core_ = nullptr;
  Signal close_{*this, &sctgt_session::remove};
  Signal abort_{*this, &sctgt_session::release_aborted};
  Farewell farewell_{};
};
