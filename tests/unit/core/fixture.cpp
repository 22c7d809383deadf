// SPDX-License-Identifier: GPL-2.0
#include "tests/unit/core/fixture.hpp"

#include <stdexcept>

#include "core/base/wire.hpp"

namespace scst::test {
namespace {

RamDisks* ram;

}  // namespace

Bytes block_cdb(uint8_t opcode, uint32_t lba, uint16_t blocks) {
  Bytes cdb(10);
  cdb[0] = opcode;
  store_be(cdb, 2, 4, lba);
  store_be(cdb, 7, 2, blocks);
  return cdb;
}

Request read_request(uint32_t lba, uint16_t blocks, unsigned lun) {
  return {lun, block_cdb(0x28, lba, blocks), SCST_DATA_READ, blocks * kBlock};
}

Request write_request(uint32_t lba, uint16_t blocks, uint8_t fill, unsigned lun) {
  return {lun, block_cdb(0x2a, lba, blocks), SCST_DATA_WRITE, blocks * kBlock, Bytes(blocks * kBlock, fill)};
}

Request with(Request request, scst_cmd_queue_type type) {
  request.queue_type = type;
  return request;
}

std::vector<unsigned> report_luns(Initiator& host, unsigned lun) {
  const Reply reply = host.read(lun, {0xa0, 0, 0, 0, 0, 0, 0, 0x10, 0, 0, 0, 0}, 1 << 20);
  EXPECT_TRUE(reply.good());
  EXPECT_EQ(load_be(reply.data, 0, 4) + 8, reply.data.size());
  std::vector<unsigned> luns;
  for (size_t at = 8; at < reply.data.size(); at += 8) luns.push_back(load_be(reply.data, at, 2));
  return luns;
}

void Shelf::put(scst_cmd* cmd) {
  const std::lock_guard lock(mutex_);
  commands_.push_back(cmd);
}

scst_cmd* Shelf::take() {
  if (!eventually([this] { return size() != 0; })) throw std::runtime_error("no command came");
  const std::lock_guard lock(mutex_);
  scst_cmd* const cmd = commands_.front();
  commands_.pop_front();
  return cmd;
}

size_t Shelf::size() {
  const std::lock_guard lock(mutex_);
  return commands_.size();
}

RamDisks::RamDisks(const std::function<void(scst_dev_type&)>& adjust) {
  ram = this;
  on_parse = [](scst_cmd* cmd) {
    scst_sbc_generic_parse(cmd);
    return SCST_CMD_STATE_DEFAULT;
  };
  on_exec = [this](scst_cmd* cmd) -> int {
    if (!stalling_ || scst_cmd_get_block_count(cmd) == 0) return execute(cmd);
    stalled.put(cmd);
    return SCST_EXEC_COMPLETED;
  };
  type.name = "ram";
  type.parse_atomic = true;
  type.add_device_parameters = "shared, read_only, numa_node_id";
  type.parse = [](scst_cmd* cmd) { return ram->on_parse(cmd); };
  type.exec = [](scst_cmd* cmd) { return ram->on_exec(cmd); };
  type.on_abort_cmd = [](scst_cmd* /*cmd*/) { ++ram->aborts_seen; };
  type.add_device = [](scst_dev_type* self, const char* name, const scst_param* params, unsigned count,
                       scst_text* error) {
    // attach() runs within this call.
    std::string first = count != 0 ? params[0].name : "";
    return std::min(0, scst_create_virtual_device(self, name, &first, error));
  };
  type.attach = [](scst_device* device) {
    if (const auto* const first = static_cast<std::string*>(scst_dev_get_dh_priv(device))) {
      scst_dev_set_shared_task_set(device, *first == "shared");
      scst_dev_set_read_only(device, *first == "read_only");
    }
    scst_dev_set_dh_priv(device, nullptr);
    ++ram->devices;
    ram->newest = device;
    return 0;
  };
  type.detach = [](scst_device* /*device*/) { --ram->devices; };
  type.attach_tgt = [](scst_tgt_dev* /*nexus*/) {
    if (ram->attach_tgt_result == 0) ++ram->nexuses;
    return ram->attach_tgt_result.load();
  };
  type.detach_tgt = [](scst_tgt_dev* /*nexus*/) { --ram->nexuses; };
  if (adjust) adjust(type);
  if (scst_register_dev_driver(&type) != 0) throw std::runtime_error("the handler did not register");
}

int RamDisks::add(const std::string& name, const std::string& params) {
  return write_config("handlers/ram/mgmt", "add_device " + name + " " + params);
}

int RamDisks::execute(scst_cmd* cmd) {
  const size_t offset = scst_cmd_get_lba(cmd) * kBlock;
  const size_t length = scst_cmd_get_bufflen(cmd);
  if (scst_cmd_get_block_count(cmd) == 0) {
    if (scst_cmd_get_cdb(cmd)[0] == kInquiry[0]) scst_cmd_put_data(cmd, "ram", 3);
  } else if (offset + length > image.size()) {
    scst_set_cmd_error(cmd, SCST_SENSE_LBA_OUT_OF_RANGE);
  } else if (const std::lock_guard lock(image_mutex_); scst_cmd_get_data_direction(cmd) == SCST_DATA_READ) {
    scst_cmd_put_data(cmd, &image.at(offset), length);
  } else {
    scst_cmd_get_data(cmd, &image.at(offset), length);
  }
  scst_cmd_done(cmd, SCST_CMD_STATE_DEFAULT, SCST_CONTEXT_DIRECT);
  return SCST_EXEC_COMPLETED;
}

void RamDisks::stall() { stalling_ = true; }

void RamDisks::finish_all() {
  stalling_ = false;
  while (stalled.size() != 0) finish();
}

uint8_t RamDisks::byte_at(uint32_t lba) {
  const std::lock_guard lock(image_mutex_);
  return image.at(size_t{lba} * kBlock);
}

void CoreTest::start(const std::function<void(scst_tgt_template&)>& adjust_port,
                     const std::function<void(scst_dev_type&)>& adjust_disks, const scst_core_params& params) {
  core.emplace(params);
  disks.emplace(adjust_disks);
  port.emplace(adjust_port);
  ASSERT_EQ(RamDisks::add("disk"), 0);
  ASSERT_EQ(port->map("disk", 0), 0);
  log_in(host, "iqn.host");
}

void CoreTest::log_in(std::optional<Initiator>& initiator, const char* name) {
  initiator.emplace(*port, name);
  ASSERT_NE(initiator->session(), nullptr);
  for (const unsigned lun : report_luns(*initiator)) initiator->clear_attentions(lun);
}

void CoreTest::TearDown() {
  if (!disks) return;
  disks->finish_all();
  other.reset();
  host.reset();
  EXPECT_EQ(disks->nexuses, 0);
  port.reset();
  scst_unregister_dev_driver(&disks->type);
  EXPECT_EQ(disks->devices, 0);
}

}  // namespace scst::test
