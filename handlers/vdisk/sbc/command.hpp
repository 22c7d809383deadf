// SPDX-License-Identifier: GPL-2.0
// A command, as the code for each operation sees it. Only this file and dispatch.cpp know that it came from the core.
#pragma once

#include <scst/scst_handler.h>

#include <cstdint>
#include <span>

#include "core/base/wire.hpp"

namespace scst::sbc {

using Cdb = std::span<const uint8_t, 16>;

// A handle: copies stand for the same command.
class Command {
 public:
  static constexpr size_t kScratchSize = SCST_DH_SCRATCH_SIZE;

  explicit Command(scst_cmd* cmd) : cmd_(cmd) {}

  Cdb cdb() const { return Cdb(scst_cmd_get_cdb(cmd_), Cdb::extent); }
  uint64_t lba() const { return scst_cmd_get_lba(cmd_); }
  uint32_t block_count() const { return scst_cmd_get_block_count(cmd_); }

  scatterlist* sg() const { return scst_cmd_get_sg(cmd_); }
  int sg_count() const { return scst_cmd_get_sg_cnt(cmd_); }
  uint32_t buffer_length() const { return scst_cmd_get_bufflen(cmd_); }
  uint32_t max_buffer_length() const { return scst_cmd_get_max_buffer_size(cmd_); }
  void* scratch() const { return scst_cmd_get_dh_scratch(cmd_); }

  bool may_block() const { return scst_cmd_may_block(cmd_); }
  bool write_protected() const { return scst_cmd_is_read_only(cmd_); }
  uint16_t relative_target_port() const { return scst_sess_get_rel_tgt_id(scst_cmd_get_session(cmd_)); }

  // Cut to the allocation length.
  void reply(std::span<const uint8_t> data) const { scst_cmd_put_data(cmd_, data.data(), data.size()); }

  // The first failure stands.
  void fail(uint32_t sense) const { scst_set_cmd_error(cmd_, sense); }
  void fail_busy() const { scst_set_cmd_error_status(cmd_, SCST_STATUS_BUSY); }
  template <size_t Offset, size_t Width>
  void fail_field(BeField<Offset, Width> /*field*/) const {
    scst_set_invalid_field_in_cdb(cmd_, Offset, -1);
  }
  template <size_t Offset, unsigned LowBit, unsigned Bits>
  void fail_field(BitField<Offset, LowBit, Bits> field) const {
    scst_set_invalid_field_in_cdb(cmd_, Offset, field.kHighBit);
  }

  // One of these follows Progress::kPending, from any context. The command and its disk may be gone on return.
  void finish() const { scst_cmd_done(cmd_, SCST_CMD_STATE_DEFAULT, scst_estimate_context()); }
  void run_again_on_worker() const { scst_cmd_exec_on_worker(cmd_); }

 private:
  scst_cmd* cmd_;
};

}  // namespace scst::sbc
