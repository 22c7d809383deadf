// SPDX-License-Identifier: GPL-2.0
#include "tests/unit/iscsi/scripted_disk.hpp"

#include <cstdlib>
#include <utility>

#include "core/base/sg_cursor.hpp"

namespace scst::test {
namespace {

ScriptedDisk& disk_of(scst_cmd* cmd) { return *static_cast<ScriptedDisk*>(scst_cmd_get_dev_priv(cmd)); }
bool is_read(scst_cmd* cmd) { return scst_cmd_get_data_direction(cmd) == SCST_DATA_READ; }
bool moves_blocks(scst_cmd* cmd) { return scst_cmd_get_cdb(cmd)[0] == 0x28 || scst_cmd_get_cdb(cmd)[0] == 0x2a; }

}  // namespace

// Under the disk's mutex.
struct ScriptedDisk::Stream {
  static Stream& of(scst_cmd* cmd) { return *static_cast<Stream*>(scst_cmd_get_dh_scratch(cmd)); }

  unsigned offset = 0;
  unsigned users = 1;
};

ScriptedDisk::ScriptedDisk() {
  handler_.name = "scripted_handler";
  handler_.parse = parse;
  handler_.exec = exec;
  handler_.data_xfer_done = transfer_done;
  if (scst_register_dev_driver(&handler_) != 0 || scst_create_virtual_device(&handler_, kName, this, nullptr) < 0) {
    std::abort();
  }
}

ScriptedDisk::~ScriptedDisk() { scst_unregister_dev_driver(&handler_); }

int ScriptedDisk::parse(scst_cmd* cmd) {
  ScriptedDisk& disk = disk_of(cmd);
  const std::lock_guard lock(disk.mutex_);
  const uint8_t* id = scst_sess_get_transport_id(scst_cmd_get_session(cmd));
  disk.transport_id_.assign(id, id + 4 + (id[2] << 8 | id[3]));
  scst_sbc_generic_parse(cmd);
  if (!moves_blocks(cmd)) return SCST_CMD_STATE_DEFAULT;
  if (disk.streams && !scst_cmd_set_streamed(cmd)) std::abort();
  if (!disk.holds_parsing) return SCST_CMD_STATE_DEFAULT;
  disk.unparsed_.push_back(cmd);
  return SCST_CMD_STATE_STOP;
}

int ScriptedDisk::exec(scst_cmd* cmd) {
  ScriptedDisk& disk = disk_of(cmd);
  const std::lock_guard lock(disk.mutex_);
  if (scst_check_local_events(cmd) != 0 || !moves_blocks(cmd)) {
    scst_cmd_done(cmd, SCST_CMD_STATE_DEFAULT, SCST_CONTEXT_SAME);
  } else if (disk.holds_execution) {
    disk.unexecuted_.push_back(cmd);
  } else {
    disk.execute(cmd);
  }
  return SCST_EXEC_COMPLETED;
}

void ScriptedDisk::copy(scst_cmd* cmd, scatterlist* sg, int count, size_t offset, size_t length) {
  const std::span<uint8_t> bytes = std::span(blocks_).subspan(scst_cmd_get_lba(cmd) * 512 + offset, length);
  SgCursor cursor(sg, count);
  if ((is_read(cmd) ? cursor.write(bytes) : cursor.read(bytes)) != length) std::abort();
}

void ScriptedDisk::execute(scst_cmd* cmd) {
  if (!scst_cmd_is_streamed(cmd)) {
    copy(cmd, scst_cmd_get_sg(cmd), scst_cmd_get_sg_cnt(cmd), 0, scst_cmd_get_bufflen(cmd));
    return scst_cmd_done(cmd, SCST_CMD_STATE_DEFAULT, SCST_CONTEXT_DIRECT);
  }
  new (scst_cmd_get_dh_scratch(cmd)) Stream;
  for (int i = 0; i < 2; ++i) stream_next(cmd, scst_alloc_data_buf(cmd, kStreamBuffer, false));
  stream_put(cmd);
}

void ScriptedDisk::stream_next(scst_cmd* cmd, scst_data_buf* buffer) {
  Stream& stream = Stream::of(cmd);
  const unsigned length = std::min(kStreamBuffer, scst_cmd_get_bufflen(cmd) - stream.offset);
  if (length == 0) return;
  if (is_read(cmd)) copy(cmd, scst_data_buf_get_sg(buffer), scst_data_buf_get_sg_cnt(buffer), stream.offset, length);
  stream.offset += length;
  if (is_read(cmd) && stream.offset == scst_cmd_get_bufflen(cmd)) {
    scst_xfer_final_data(buffer, length);
    return;
  }
  ++stream.users;
  if (scst_xfer_data(buffer, length) != 0) --stream.users;
}

void ScriptedDisk::stream_put(scst_cmd* cmd) {
  if (--Stream::of(cmd).users == 0) scst_cmd_done(cmd, SCST_CMD_STATE_DEFAULT, SCST_CONTEXT_DIRECT_ATOMIC);
}

void ScriptedDisk::transfer_done(scst_cmd* cmd, scst_data_buf* buffer, int status) {
  ScriptedDisk& disk = disk_of(cmd);
  const std::lock_guard lock(disk.mutex_);
  if (status == SCST_RX_STATUS_SUCCESS) {
    if (!is_read(cmd)) {
      disk.copy(cmd, scst_data_buf_get_sg(buffer), scst_data_buf_get_sg_cnt(buffer), scst_data_buf_get_offset(buffer),
                scst_data_buf_get_length(buffer));
    }
    disk.stream_next(cmd, buffer);
  }
  stream_put(cmd);
}

size_t ScriptedDisk::held() const {
  const std::lock_guard lock(mutex_);
  return unparsed_.size() + unexecuted_.size();
}

void ScriptedDisk::release() {
  const std::lock_guard lock(mutex_);
  holds_parsing = holds_execution = false;
  for (scst_cmd* cmd : std::exchange(unparsed_, {})) scst_cmd_resume(cmd, SCST_CMD_STATE_DEFAULT, SCST_CONTEXT_DIRECT);
  for (scst_cmd* cmd : std::exchange(unexecuted_, {})) execute(cmd);
}

Bytes ScriptedDisk::contents(size_t offset, size_t length) const {
  const std::lock_guard lock(mutex_);
  return {blocks_.begin() + offset, blocks_.begin() + offset + length};
}

Bytes ScriptedDisk::last_transport_id() const {
  const std::lock_guard lock(mutex_);
  return transport_id_;
}

}  // namespace scst::test
