// SPDX-License-Identifier: GPL-2.0
#include "pollmode/ports/port_command.hpp"

#include <cerrno>

#include "pollmode/ports/port_session.hpp"
#include "pollmode/ports/translation.hpp"

namespace scst::pollmode {

// From any thread. A message even on the command's own core, so that no callback comes inside a call of the port's.
template <void (PortCommand::*Step)()>
int PortCommand::hand_to_port(scst_cmd* cmd) {
  auto& self = *static_cast<PortCommand*>(scst_cmd_get_tgt_priv(cmd));
  self.deliver = [](Message& message) { (static_cast<PortCommand&>(message).*Step)(); };
  self.queue_.core.post(self);
  return SCST_TGT_RES_SUCCESS;
}

void PortCommand::describe(scst_tgt_template& driver) {
  driver.rdy_to_xfer = hand_to_port<&PortCommand::request_data>;
  driver.xmit_response = hand_to_port<&PortCommand::respond>;
}

PortCommand* PortCommand::create(Queue& queue) {
  sctgt_port_t& callbacks = queue.port.callbacks;
  void* const memory = queue.commands < callbacks.max_cmds ? queue.port.commands().take() : nullptr;
  if (memory == nullptr) return nullptr;
  ++queue.commands;
  queue.core.note_work();
  auto* const cmd = ::new (memory) PortCommand(queue);
  cmd->port = &callbacks;
  cmd->ext = cmd + 1;
  if (callbacks.cmd_ext_constructor != nullptr) callbacks.cmd_ext_constructor(cmd);
  return cmd;
}

int PortCommand::receive(sctgt_session& from) {
  if (phase != SCTGT_SCPH_INIT || &from.queue != &queue_ || cdb_len == 0 || cdb_len > sizeof(cdb) ||
      !is_valid(qt, xdir)) {
    return -EINVAL;
  }
  if (from.core() == nullptr) return -ENOTCONN;
  const WireLun address = wire_lun(lun_id);
  core_ = scst_rx_cmd(from.core(), address.data(), address.size(), cdb, static_cast<int>(cdb_len), 0);
  if (core_ == nullptr) return -ENOMEM;
  from.get();
  session = &from;
  phase = SCTGT_SCPH_CDB;
  scst_cmd_set_tgt_priv(core_, this);
  describe_command(core_, tag, qt, xdir, len_expected);
  scst_cmd_init_done(core_, SCST_CONTEXT_DIRECT);
  return 0;
}

bool PortCommand::show_buffer(unsigned length) {
  len = length;
  flat_.reset();
  if (!show_list(*this, pieces_, scst_cmd_get_sg(core_), scst_cmd_get_sg_cnt(core_))) return false;
  if (port->max_sgl == 0 || sgl <= port->max_sgl) return true;
  flat_.reset(static_cast<uint8_t*>(os_alloc(length, OS_MAY_SLEEP)));
  const std::span<iovec> whole = pieces_.make(1);
  whole[0] = {flat_.get(), length};
  set_data(*this, whole);
  return flat_ != nullptr;
}

void PortCommand::request_data() {
  phase = SCTGT_SCPH_R2T;
  // An abort that comes after this test finds the command in the list.
  if (is_aborted()) return release();
  if (!show_buffer(scst_cmd_get_bufflen(core_))) {
    scst_set_cmd_error_status(core_, SCST_STATUS_BUSY);
    return data_ready(-ENOMEM);
  }
  session->receiving.push_back(*this);
  port->xfer_ready(this);
}

void PortCommand::stop_receiving() {
  if (List<PortCommand>::is_linked(*this)) session->receiving.remove(*this);
}

void PortCommand::data_ready(int error) {
  if (phase != SCTGT_SCPH_R2T) return os_warn("a port gave data for a command that wanted none");
  stop_receiving();
  phase = SCTGT_SCPH_DATA;
  queue_.core.note_work();
  if (error != 0) scst_set_cmd_error(core_, SCST_SENSE_DATA_PHASE_ERROR);
  if (error == 0 && flat_) core_buffer().write({flat_.get(), len});
  scst_rx_data(core_, error == 0 ? SCST_RX_STATUS_SUCCESS : SCST_RX_STATUS_ERROR_SENSE_SET, SCST_CONTEXT_DIRECT);
}

void PortCommand::respond() {
  phase = SCTGT_SCPH_XMIT;
  if (scst_cmd_aborted_on_xmit(core_)) return release();
  scsi_status = scst_cmd_get_status(core_);
  sense = scst_cmd_get_sense_buffer(core_);
  sense_len = scst_cmd_get_sense_buffer_len(core_);
  residual = scst_cmd_get_resid(core_);
  if (!show_buffer(xdir == SCTGT_XDIR_READ ? scst_cmd_get_adjusted_resp_data_len(core_) : 0)) {
    len = sense_len = 0;
    set_data(*this, {});
    scsi_status = SCST_STATUS_BUSY;
    residual = len_expected;
  } else if (flat_) {
    core_buffer().read({flat_.get(), len});
  }
  port->xmit_response(this);
}

void PortCommand::release() {
  if (phase == SCTGT_SCPH_XMIT) scst_set_delivery_status(core_, SCST_CMD_DELIVERY_ABORTED);
  port->release_cmd(this);
}

void PortCommand::destroy() {
  const sctgt_scph_t last = std::exchange(phase, SCTGT_SCPH_DONE);
  if (last != SCTGT_SCPH_INIT && last != SCTGT_SCPH_R2T && last != SCTGT_SCPH_XMIT) {
    return os_warn("a port freed a command that it did not have");
  }
  if (port->cmd_ext_destructor != nullptr) port->cmd_ext_destructor(this);
  if (last == SCTGT_SCPH_R2T) {
    stop_receiving();
    scst_rx_data(core_, SCST_RX_STATUS_ERROR_FATAL, SCST_CONTEXT_DIRECT);
  }
  if (last == SCTGT_SCPH_XMIT) scst_tgt_cmd_done(core_, SCST_CONTEXT_DIRECT);
  if (last != SCTGT_SCPH_INIT) session->put();
  Queue& queue = queue_;
  this->~PortCommand();
  --queue.commands;
  queue.core.note_work();
  queue.port.commands().give_back(this);
}

}  // namespace scst::pollmode

using scst::pollmode::PortCommand;

sctgt_cmd_t* sctgt_cmd_alloc(sctgt_port_t* port) {
  scst::pollmode::Queue* const queue = scst::pollmode::Port::queue_of(*port);
  return queue != nullptr ? PortCommand::create(*queue) : nullptr;
}

int sctgt_cmd_recv(sctgt_cmd_t* cmd, sctgt_session_t* session) {
  return static_cast<PortCommand*>(cmd)->receive(*session);
}

void sctgt_cmd_data_ready(sctgt_cmd_t* cmd, int error) { static_cast<PortCommand*>(cmd)->data_ready(error); }
void sctgt_cmd_free(sctgt_cmd_t* cmd) { static_cast<PortCommand*>(cmd)->destroy(); }
