// SPDX-License-Identifier: GPL-2.0
#include "pollmode/ports/port.hpp"

#include <algorithm>
#include <cctype>
#include <cstring>

#include "core/base/log.hpp"
#include "core/base/text.hpp"
#include "pollmode/control/service.hpp"
#include "pollmode/ports/port_command.hpp"
#include "pollmode/ports/port_session.hpp"
#include "pollmode/ports/translation.hpp"
#include "pollmode/runtime/cores.hpp"
#include "pollmode/runtime/error.hpp"

namespace scst::pollmode {
namespace {

constexpr unsigned kMostCommands = 65536;
constexpr unsigned kMostPrivateBytes = 65536;

void check_port(const sctgt_port_t& port) {
  check_name(port.name, "port");
  if (port.internal != nullptr) throw Error(EEXIST, "the port is registered already");
  if (port.xfer_ready == nullptr || port.xmit_response == nullptr || port.release_cmd == nullptr) {
    throw Error(EINVAL, "a port needs xfer_ready, xmit_response and release_cmd");
  }
  if (port.max_cmds == 0 || port.max_cmds > kMostCommands) throw Error(EINVAL, "max_cmds must be from 1 to 65536");
  if (port.cmd_ext_sz > kMostPrivateBytes) throw Error(EINVAL, "cmd_ext_sz must be at most 65536");
  if (port.mcp == 0 && port.cpu_id >= core_count()) throw Error(EINVAL, "cpu_id is not the number of a polling core");
}

unsigned queue_count(const sctgt_port_t& port) { return port.mcp != 0 ? core_count() : 1; }

int switch_port(scst_tgt* target, bool enable, scst_text* error) {
  sctgt_port_t& port = static_cast<Port*>(scst_tgt_get_tgt_priv(target))->callbacks;
  const int result =
      port.control != nullptr ? port.control(&port, enable ? SCTGT_PTCTL_ENABLE : SCTGT_PTCTL_DISABLE) : 0;
  return result >= 0 ? 0 : fail(error, result, "the port has refused, with error %d", result);
}

}  // namespace

void Queue::open() {
  admits_sessions_ = true;
  sctgt_port_t& callbacks = port.callbacks;
  if (callbacks.poll == 0) return;
  if (callbacks.wake_fd != nullptr) wake_fd_ = callbacks.wake_fd(&callbacks);
  if (wake_fd_ >= 0 && !core.watchers().wake_on(wake_fd_)) {
    log(OS_LOG_WARNING, "%s: its descriptor cannot be watched, so core %u will not sleep", callbacks.name,
        core.number());
    wake_fd_ = -1;
  }
  core.add(*this);
}

void Queue::remove_sessions() {
  admits_sessions_ = false;
  while (!sessions_.empty()) sessions_.begin()->second->remove();
}

void Queue::close() {
  if (wake_fd_ >= 0) core.watchers().forget(wake_fd_);
  if (port.callbacks.poll != 0) core.remove(*this);
}

void Queue::poll() {
  sctgt_port_t& callbacks = port.callbacks;
  for (const auto function : {callbacks.poll_status_completion, callbacks.poll_data_ready, callbacks.poll_cmd}) {
    if (function != nullptr) function(&callbacks);
  }
}

sctgt_session* Queue::find_or_create(std::string_view name) try {
  if (const auto found = sessions_.find(name); found != sessions_.end()) return found->second;
  if (!admits_sessions_ || !scst_tgt_is_enabled(port.target()) || name.empty() || name.size() > SCTGT_MAX_SNAME_LEN ||
      (port.callbacks.ptype == SCTGT_PT_FCP && !is_wwn(name))) {
    return nullptr;
  }
  auto session = std::make_unique<sctgt_session>(*this, name);
  const auto entry = sessions_.emplace(name, session.get()).first;
  if (session->start()) return session.release();
  sessions_.erase(entry);
  return nullptr;
} catch (const std::bad_alloc&) {
  return nullptr;
}

Port::Port(sctgt_port_t& port)
    : callbacks(port),
      commands_(sizeof(PortCommand) + port.cmd_ext_sz, port.max_cmds * queue_count(port), queue_count(port)) {
  for (unsigned number = 0; number < core_count(); ++number) {
    if (port.mcp != 0 || number == port.cpu_id) queues_[number + 1] = std::make_unique<Queue>(*this, core_at(number));
  }
  driver_.name = port.name;
  driver_.use_clustering = true;
  driver_.enable_target = switch_port;
  driver_.get_initiator_port_transport_id = port.ptype == SCTGT_PT_FCP ? identify_by_wwn : identify_by_name;
  PortCommand::describe(driver_);
  sctgt_session::describe(driver_);
  target_ = add_driver_and_target(driver_, this);
  port.internal = this;
  on_each_queue(&Queue::open);
}

Port::~Port() {
  using namespace std::chrono_literals;
  on_each_queue(&Queue::remove_sessions);
  std::unique_lock lock(mutex_);
  while (!session_ended_.wait_for(lock, 10s, [this] { return sessions_ == 0; })) {
    log(OS_LOG_WARNING, "%s is waiting for the commands and references of %u sessions", callbacks.name, sessions_);
  }
  lock.unlock();
  on_each_queue(&Queue::close);
  scst_unregister_target_template(&driver_);
  callbacks.internal = nullptr;
}

void Port::on_each_queue(void (Queue::*function)()) {
  for (const std::unique_ptr<Queue>& queue : queues_) {
    if (queue) queue->core.run_and_wait([&] { (*queue.*function)(); });
  }
}

void Port::count_session(int change) {
  const std::lock_guard lock(mutex_);
  sessions_ += change;
  session_ended_.notify_all();
}

}  // namespace scst::pollmode

using scst::pollmode::Port;

int sctgt_port_register(sctgt_port_t* port) {
  return scst::pollmode::run_waiting([&] {
    scst::pollmode::check_port(*port);
    new Port(*port);  // port->internal owns it
    ++scst::pollmode::registrations;
    return 0;
  });
}

int sctgt_port_unregister(sctgt_port_t* port) {
  return scst::pollmode::run_waiting([&] {
    if (port->internal == nullptr) throw scst::pollmode::Error(ENOENT, "the port is not registered");
    delete static_cast<Port*>(port->internal);
    --scst::pollmode::registrations;
    return 0;
  });
}

sctgt_session_t* sctgt_session_lookup_create(sctgt_port_t* port, const char* name) {
  scst::pollmode::Queue* const queue = Port::queue_of(*port);
  sctgt_session* const session = queue != nullptr ? queue->find_or_create(name) : nullptr;
  if (session != nullptr) session->get();
  return session;
}
