// SPDX-License-Identifier: GPL-2.0
#include "pollmode/ports/port_session.hpp"

#include <cerrno>

#include "pollmode/ports/translation.hpp"

using scst::pollmode::Message;

namespace {

struct Function : Message {
  sctgt_mgmt_t request;
  scst::Ref<sctgt_session> session;
  int result;
};

void report_function(Message& message) {
  const std::unique_ptr<Function> function(static_cast<Function*>(&message));
  function->session->queue.port.callbacks.task_mgmt_done(&function->request, function->result);
}

}  // namespace

void sctgt_session::Signal::raise() {
  if (is_raised_.exchange(true)) return;
  session_.get();
  session_.queue.core.post(*this);
}

void sctgt_session::Signal::run(Message& message) {
  auto& signal = static_cast<Signal&>(message);
  signal.is_raised_.exchange(false);  // not a store: it must see what a second raiser has done
  (signal.session_.*signal.method_)();
  signal.session_.put();
}

void sctgt_session::describe(scst_tgt_template& driver) {
  driver.close_session = [](scst_session* session) { of(session).close_.raise(); };
  // The command may be on its way back to the core, so the session looks for it among those that the port holds.
  driver.on_abort_cmd = [](scst_cmd* cmd) { of(scst_cmd_get_session(cmd)).abort_.raise(); };
  driver.task_mgmt_fn_done = [](scst_mgmt_cmd* done) {
    auto* const function = static_cast<Function*>(scst_mgmt_cmd_get_tgt_priv(done));
    if (function == nullptr) return;
    function->result = scst::pollmode::result_of(done);
    function->session->queue.core.post(*function);
  };
}

// The core finishes the registration in a thread, and holds the commands until then.
bool sctgt_session::start() {
  core_ = scst_register_session(queue.port.target(), 1, name_.c_str(), this, nullptr,
                                [](scst_session* session, void* /*data*/, int result) {
                                  if (result < 0) of(session).close_.raise();
                                });
  if (core_ != nullptr) queue.port.count_session(1);
  return core_ != nullptr;
}

void sctgt_session::remove() {
  scst_session* const session = std::exchange(core_, nullptr);
  if (session == nullptr) return;
  queue.forget(name_);
  // If this fails for want of memory, the commands run to their end.
  scst_rx_mgmt_fn_lun(session, SCST_NEXUS_LOSS_SESS, nullptr, 0, 1, nullptr);
  scst_unregister_session(session, 0, [](scst_session* ended) { of(ended).put(); });
}

void sctgt_session::on_last_put() {
  const auto release = [](Message& message) {
    sctgt_session* const session = static_cast<Farewell&>(message).session;
    scst::pollmode::Port& port = session->queue.port;
    if (port.callbacks.release_session != nullptr) port.callbacks.release_session(session);
    delete session;
    port.count_session(-1);
  };
  farewell_ = {{release}, this};
  queue.core.post(farewell_);
}

// The port may free any of them in its callback, so no walk goes on after one.
void sctgt_session::release_aborted() {
  scst::List<scst::pollmode::PortCommand> aborted;
  for (scst::pollmode::PortCommand& cmd : receiving) {
    if (!cmd.is_aborted()) continue;
    receiving.remove(cmd);
    aborted.push_back(cmd);
  }
  while (scst::pollmode::PortCommand* const cmd = aborted.pop_front()) cmd->release();
}

void sctgt_session_put(sctgt_session_t* session) { session->put(); }
void sctgt_session_remove(sctgt_session_t* session) { session->remove(); }
void* sctgt_session_get_private(const sctgt_session_t* session) { return session->cookie; }
void sctgt_session_set_private(sctgt_session_t* session, void* cookie) { session->cookie = cookie; }

int sctgt_mgmt_recv(const sctgt_mgmt_t* mgmt) {
  sctgt_session& session = *mgmt->session;
  if (session.queue.port.callbacks.task_mgmt_done == nullptr) return -EINVAL;
  if (session.core() == nullptr) return -ENOTCONN;
  session.queue.core.note_work();
  auto* const function = new (std::nothrow) Function{{report_function}, *mgmt, scst::Ref(&session)};
  if (function == nullptr) return -ENOMEM;
  const int result = scst::pollmode::start_function(session.core(), mgmt->tmc, mgmt->lun_id, mgmt->tag, function);
  if (result < 0) delete function;
  return result;
}
