// SPDX-License-Identifier: GPL-2.0
// A port's command, from the port's pool. The port's private space follows it.
#pragma once

#include <scst/poll/port.h>
#include <scst/scst_target.h>

#include "pollmode/runtime/cmd_data.hpp"
#include "pollmode/runtime/core.hpp"

namespace scst::pollmode {

class Queue;

class alignas(16) PortCommand : public sctgt_cmd, public Link<>, Message {
 public:
  static void describe(scst_tgt_template& driver);
  // Null if the queue is full.
  static PortCommand* create(Queue& queue);

  [[nodiscard]] int receive(sctgt_session& from);
  void data_ready(int error);
  // The port is done with it.
  void destroy();

  bool is_aborted() const { return scst_cmd_aborted(core_); }
  // Asks the port to give it up.
  void release();

 private:
  explicit PortCommand(Queue& queue) : sctgt_cmd{}, queue_(queue) {}

  template <void (PortCommand::*Step)()>
  static int hand_to_port(scst_cmd* cmd);
  void request_data();
  void respond();
  bool show_buffer(unsigned length);
  SgCursor core_buffer() const { return {scst_cmd_get_sg(core_), scst_cmd_get_sg_cnt(core_)}; }
  void stop_receiving();

  Queue& queue_;
  scst_cmd* core_ = nullptr;
  SmallArray<iovec> pieces_;
  Owned<uint8_t> flat_;  // for a port that cannot take so many pieces
};

}  // namespace scst::pollmode
