// SPDX-License-Identifier: GPL-2.0
#include "tests/unit/iscsi/mirror_disk.hpp"

#include <cstdlib>

#include "tests/unit/iscsi/client.hpp"

namespace scst::test {
namespace {

constexpr uint8_t kVariableLength = 0x7f;
constexpr size_t kDataOutOffset = 10;

}  // namespace

MirrorDisk::MirrorDisk() {
  handler_.name = "mirror_handler";
  handler_.attach = [](scst_device* device) {
    device_ = device;
    return 0;
  };
  handler_.parse = parse;
  handler_.exec = exec;
  if (scst_register_dev_driver(&handler_) != 0 || scst_create_virtual_device(&handler_, kName, this, nullptr) < 0) {
    std::abort();
  }
}

Bytes MirrorDisk::cdb(size_t size, uint16_t data_out) {
  Bytes cdb = pattern(size, size);
  cdb[0] = kVariableLength;
  cdb[1] = 0;
  cdb[7] = size - 8;
  cdb[kDataOutOffset] = data_out >> 8;
  cdb[kDataOutOffset + 1] = data_out;
  return cdb;
}

int MirrorDisk::parse(scst_cmd* cmd) {
  const uint8_t* cdb = scst_cmd_get_cdb(cmd);
  if (cdb[0] != kVariableLength) {
    scst_sbc_generic_parse(cmd);
    return SCST_CMD_STATE_DEFAULT;
  }
  const unsigned data_out = cdb[kDataOutOffset] << 8 | cdb[kDataOutOffset + 1];
  scst_cmd_set_transfer(cmd, SCST_DATA_BIDI, data_out);
  scst_cmd_set_bidi_len(cmd, scst_cmd_get_cdb_len(cmd) + data_out);
  return SCST_CMD_STATE_DEFAULT;
}

int MirrorDisk::exec(scst_cmd* cmd) {
  const uint8_t* cdb = scst_cmd_get_cdb(cmd);
  if (scst_check_local_events(cmd) == 0 && cdb[0] == kVariableLength) {
    const size_t size = scst_cmd_get_cdb_len(cmd);
    Bytes bytes(cdb, cdb + size);
    bytes.resize(size + scst_cmd_get_bufflen(cmd));
    scst_cmd_get_data(cmd, bytes.data() + size, bytes.size() - size);
    scst_cmd_put_data(cmd, bytes.data(), bytes.size());
  }
  scst_cmd_done(cmd, SCST_CMD_STATE_DEFAULT, SCST_CONTEXT_SAME);
  return SCST_EXEC_COMPLETED;
}

}  // namespace scst::test
