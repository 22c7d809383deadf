// SPDX-License-Identifier: GPL-2.0
#include "tests/pollmode/api/rig.hpp"

#include <sched.h>

#include <cstring>
#include <filesystem>
#include <span>
#include <utility>

namespace scst::test {
namespace {

// On up to two of the first CPUs that we may use.
class RunningTarget : public testing::Environment {
  void SetUp() override {
    cpu_set_t allowed{};
    ASSERT_EQ(sched_getaffinity(0, sizeof(allowed), &allowed), 0);
    std::string mask(CPU_SETSIZE / 4, '0');
    for (unsigned cpu = 0, count = 0; cpu < CPU_SETSIZE && count < 2; ++cpu) {
      if (!CPU_ISSET(cpu, &allowed)) continue;
      char& digit = mask[mask.size() - 1 - cpu / 4];
      digit = "0123456789abcdef"[digit - '0' + (1 << cpu % 4)];
      ++count;
    }
    const sctgt_options_t options{.core_mask = mask.c_str(), .state_dir = scratch_directory().c_str(), .spin_us = 20};
    ASSERT_EQ(sctgt_start(&options), 0) << sctgt_last_error();
  }

  void TearDown() override {
    EXPECT_EQ(sctgt_stop(), 0) << sctgt_last_error();
    std::filesystem::remove_all(scratch_directory());
  }
};

[[maybe_unused]] const auto* const kRunningTarget = testing::AddGlobalTestEnvironment(new RunningTarget);

Port& port_of(sctgt_port_t* port) { return *static_cast<Port*>(port); }
Store& store_of(sdi_disk_t* disk) { return *static_cast<Store*>(disk); }

void scatter(const sctgt_cmd_t* cmd, const uint8_t* from) {
  for (const iovec& piece : std::span(cmd->iov, cmd->sgl)) {
    std::memcpy(piece.iov_base, std::exchange(from, from + piece.iov_len), piece.iov_len);
  }
}

void gather(const sctgt_cmd_t* cmd, uint8_t* to) {
  for (const iovec& piece : std::span(cmd->iov, cmd->sgl)) {
    std::memcpy(std::exchange(to, to + piece.iov_len), piece.iov_base, piece.iov_len);
  }
}

int lend_part(Bytes& whole, sctgt_cmd_t* cmd) {
  const iovec piece{&whole[cmd->lba * kBlock], cmd->len};
  return sctgt_buffer_lend(cmd, &piece, 1);
}

}  // namespace

const std::string& scratch_directory() {
  static std::string path = std::filesystem::temp_directory_path() / "scst-poll-XXXXXX";
  static const bool is_made = mkdtemp(path.data()) != nullptr;
  EXPECT_TRUE(is_made);
  return path;
}

void on_core(unsigned core, const std::function<void()>& function) {
  std::packaged_task<void()> task(function);
  std::future<void> ran = task.get_future();
  sctgt_work_t work{[](sctgt_work_t* self) { std::exchange(*static_cast<decltype(task)*>(self->cookie), {})(); },
                    &task};
  ASSERT_EQ(sctgt_work_queue(&work, core, 0), 0);
  ran.get();
}

void set(const std::string& path, const std::string& value) {
  EXPECT_EQ(sctgt_set(path.c_str(), value.c_str()), 0) << value << ": " << sctgt_last_error();
}

Bytes pattern(size_t length, unsigned seed) {
  Bytes bytes(length);
  for (size_t at = 0; at < length; ++at) bytes[at] = (at + seed * 977 + 1) * 2654435761U >> 21;
  return bytes;
}

Bytes block_cdb(uint8_t opcode, uint32_t lba, uint16_t count, uint8_t flags) {
  const auto byte = [](uint32_t value, int shift) { return static_cast<uint8_t>(value >> shift); };
  return {opcode,       flags, byte(lba, 24),  byte(lba, 16),  byte(lba, 8),
          byte(lba, 0), 0,     byte(count, 8), byte(count, 0), 0};
}

uint32_t sense_code(const uint8_t* sense, unsigned length) {
  return length >= 14 ? (sense[2] & 15) << 16 | sense[12] << 8 | sense[13] : 0;
}

LoopRequest::LoopRequest(const Bytes& command, sctgt_xdir_t direction, const Bytes& contents, size_t misalignment)
    : sctgt_loop_request_t{.xdir = direction}, room_(contents.size() + misalignment + 4096) {
  std::ranges::copy(command, cdb);
  data = room_.data() + -reinterpret_cast<uintptr_t>(room_.data()) % 4096 + misalignment;
  len = contents.size();
  std::ranges::copy(contents, static_cast<uint8_t*>(data));
  done = [](sctgt_loop_request_t* self) { static_cast<LoopRequest*>(self)->ended_.put(true); };
}

LoopRequest& LoopRequest::wait() {
  ended_.take();
  return *this;
}

Loop::Loop(const std::string& device, unsigned number, unsigned core) {
  EXPECT_EQ(sctgt_loop_open(number, core, &adapter), 0) << sctgt_last_error();
  if (number == 0) set("targets/loop/loop/luns/mgmt", "add " + device + " 0");
  take_attentions();
}

void Loop::close() {
  if (adapter == nullptr) return;
  EXPECT_EQ(sctgt_loop_close(std::exchange(adapter, nullptr)), 0);
}

LoopRequest& Loop::start(const Bytes& cdb, sctgt_xdir_t direction, const Bytes& data, size_t misalignment) {
  LoopRequest& request = requests_.emplace_back(cdb, direction, data, misalignment);
  EXPECT_EQ(sctgt_loop_submit(adapter, &request), 0);
  return request;
}

void Loop::take_attentions() {
  while (run({0}, SCTGT_XDIR_NONE).code() >> 16 == 6) continue;
}

void Loop::write(uint32_t lba, const Bytes& data, size_t misalignment) {
  EXPECT_EQ(run(block_cdb(0x2a, lba, data.size() / kBlock), SCTGT_XDIR_WRITE, data, misalignment).scsi_status, kGood);
}

Bytes Loop::read(uint32_t lba, uint16_t count, size_t misalignment) {
  const LoopRequest& request =
      run(block_cdb(0x28, lba, count), SCTGT_XDIR_READ, Bytes(count * kBlock, 0xee), misalignment);
  EXPECT_EQ(request.scsi_status, kGood);
  return request.bytes();
}

Device::Device(std::string handler, const std::string& parameters) : handler_(std::move(handler)) {
  set("handlers/" + handler_ + "/mgmt", "add_device disk " + parameters);
}

Port::Port() : sctgt_port_t{.name = "test", .max_cmds = 4, .cpu_id = last_core()} {
  xfer_ready = [](sctgt_cmd_t* cmd) { port_of(cmd->port).wanting_data.put(cmd); };
  xmit_response = [](sctgt_cmd_t* cmd) { port_of(cmd->port).responses.put(cmd); };
  release_cmd = [](sctgt_cmd_t* cmd) {
    port_of(cmd->port).released_tags.put(cmd->tag);
    sctgt_cmd_free(cmd);
  };
  task_mgmt_done = [](sctgt_mgmt_t* mgmt, int result) { static_cast<Port*>(mgmt->cookie)->results.put(result); };
  release_session = [](sctgt_session_t* session) {
    if (void* const self = sctgt_session_get_private(session))
      static_cast<Port*>(self)->released_sessions.put(sctgt_this_core());
  };
}

void Port::start(const std::string& device) {
  ASSERT_EQ(sctgt_port_register(this), 0) << sctgt_last_error();
  set("targets/test/test/luns/mgmt", "add " + device + " 0");
  take_attentions();
}

sctgt_cmd_t* Port::send(const Bytes& command, sctgt_xdir_t direction, unsigned length, uint64_t command_tag) {
  sctgt_cmd_t* cmd = nullptr;
  on_core(core, [&] {
    sctgt_session_t* const session = sctgt_session_lookup_create(this, host.c_str());
    cmd = sctgt_cmd_alloc(this);
    ASSERT_TRUE(session != nullptr && cmd != nullptr);
    sctgt_session_set_private(session, this);
    cmd->tag = command_tag;
    cmd->xdir = direction;
    cmd->len_expected = length;
    cmd->cdb_len = command.size();
    std::ranges::copy(command, cmd->cdb);
    EXPECT_EQ(sctgt_cmd_recv(cmd, session), 0);
    sctgt_session_put(session);
  });
  return cmd;
}

void Port::take_attentions() {
  for (int attempt = 0; attempt < 8; ++attempt) {
    send(Bytes(6), SCTGT_XDIR_NONE, 0);
    if (finish() == kGood) return;
  }
  ADD_FAILURE() << "the LUN is not ready";
}

void Port::give_data(sctgt_cmd_t* cmd, const Bytes& data, int error) const {
  ASSERT_EQ(cmd->len, data.size());
  scatter(cmd, data.data());
  on_core(core, [&] { sctgt_cmd_data_ready(cmd, error); });
}

uint8_t Port::finish(Bytes* data) {
  sctgt_cmd_t* const cmd = responses.take();
  const uint8_t status = cmd->scsi_status;
  if (data != nullptr) gather(cmd, (*data = Bytes(cmd->len)).data());
  free(cmd);
  return status;
}

void Port::free(sctgt_cmd_t* cmd) const {
  on_core(core, [&] { sctgt_cmd_free(cmd); });
}

int Port::manage(sctgt_tmc_t code, uint64_t command_tag) {
  on_core(core, [&] {
    const sctgt_mgmt_t function{sctgt_session_lookup_create(this, host.c_str()), code, 0, command_tag, this};
    EXPECT_EQ(sctgt_mgmt_recv(&function), 0);
    sctgt_session_put(function.session);
  });
  return results.take();
}

Store::Store() : sdi_disk_t{.name = "store", .sectors = (1 << 20) / kBlock, .block_size = kBlock, .ops = &operations} {
  operations.write_begin = [](sdi_disk_t* disk, sctgt_cmd_t* cmd) {
    Store& self = store_of(disk);
    if (self.begin_error != 0) return self.begin_error.load();
    ++self.open_calls;
    return self.lends ? lend_part(self.staging, cmd) : 0;
  };
  operations.write_async = [](sdi_disk_t* disk, sctgt_cmd_t* cmd) {
    store_of(disk).holds_writes ? store_of(disk).held.put(cmd) : store_of(disk).execute_write(cmd);
  };
  operations.read_async = [](sdi_disk_t* disk, sctgt_cmd_t* cmd) {
    Store& self = store_of(disk);
    ++self.open_calls;
    EXPECT_EQ(self.lends ? lend_part(self.bytes, cmd) : sctgt_buffer_prepare(cmd), 0);
    if (!self.lends) scatter(cmd, &self.bytes[cmd->lba * kBlock]);
    sdi_cmd_complete(cmd, self.io_error);
  };
  operations.write_end =
      operations.read_end = [](sdi_disk_t* disk, sctgt_cmd_t* /*cmd*/) { --store_of(disk).open_calls; };
  operations.flush = [](sdi_disk_t* disk) {
    EXPECT_EQ(sctgt_this_core(), -1);
    ++store_of(disk).flushes;
    return store_of(disk).io_error.load();
  };
}

void Store::execute_write(sctgt_cmd_t* cmd) {
  if (io_error == 0) gather(cmd, &bytes[cmd->lba * kBlock]);
  sdi_cmd_complete(cmd, io_error);
}

}  // namespace scst::test
