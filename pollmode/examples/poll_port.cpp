// SPDX-License-Identifier: GPL-2.0
// poll_port: a port with one queue. In place of hardware it has a list of requests, which a real driver would find in
// its adapter's ring: they write a block of a ramdisk, reset the LUN, and read the block.
//
//   c++ -std=c++20 poll_port.cpp $(pkg-config --cflags --libs scst_poll) -o poll_port
#include <scst/poll/port.h>

#include <array>
#include <cstdio>
#include <cstring>
#include <future>
#include <utility>

namespace {

struct Request {
  const char* name;
  std::array<uint8_t, 10> cdb;
  sctgt_xdir_t direction;
  bool is_reset;
};

// A new session and a reset each leave a unit attention, which TEST UNIT READY collects.
constexpr std::array<Request, 5> kRequests{{
    {"TEST UNIT READY", {}, SCTGT_XDIR_NONE, false},
    {"WRITE", {0x2a, 0, 0, 0, 0, 7, 0, 0, 1, 0}, SCTGT_XDIR_WRITE, false},
    {"LOGICAL UNIT RESET", {}, SCTGT_XDIR_NONE, true},
    {"TEST UNIT READY", {}, SCTGT_XDIR_NONE, false},
    {"READ", {0x28, 0, 0, 0, 0, 7, 0, 0, 1, 0}, SCTGT_XDIR_READ, false},
}};
constexpr std::array<char, 512> kBlock{"written through the example port"};

// Only the port's core touches it.
struct Adapter {
  size_t next = 0;
  bool is_busy = false;
  sctgt_cmd_t* data_arrived = nullptr;
  sctgt_cmd_t* status_sent = nullptr;
  std::promise<void> finished;
} adapter;

// In the command's private space.
struct Exchange {
  const Request* request;
};

void end_request() {
  adapter.is_busy = false;
  if (++adapter.next == kRequests.size()) adapter.finished.set_value();
}

// What cannot be started now is tried again at the next poll.
void poll_cmd(sctgt_port_t* port) {
  if (adapter.is_busy || adapter.next == kRequests.size()) return;
  sctgt_session_t* const session = sctgt_session_lookup_create(port, "host0");
  if (session == nullptr) return;
  const Request& request = kRequests[adapter.next];
  if (request.is_reset) {
    const sctgt_mgmt_t reset{session, SCTGT_TMC_LUN_RESET, 0, 0, nullptr};
    adapter.is_busy = sctgt_mgmt_recv(&reset) == 0;
  } else if (sctgt_cmd_t* const cmd = sctgt_cmd_alloc(port)) {
    static_cast<Exchange*>(cmd->ext)->request = &request;
    cmd->tag = adapter.next;
    cmd->xdir = request.direction;
    cmd->len_expected = kBlock.size();
    cmd->cdb_len = request.cdb.size();
    std::memcpy(cmd->cdb, request.cdb.data(), request.cdb.size());
    adapter.is_busy = sctgt_cmd_recv(cmd, session) == 0;
    if (!adapter.is_busy) sctgt_cmd_free(cmd);
  }
  sctgt_session_put(session);
}

void xfer_ready(sctgt_cmd_t* cmd) {
  std::memcpy(cmd->buffer, kBlock.data(), cmd->len);
  adapter.data_arrived = cmd;
}

void poll_data_ready(sctgt_port_t* /*port*/) {
  if (adapter.data_arrived != nullptr) sctgt_cmd_data_ready(std::exchange(adapter.data_arrived, nullptr), 0);
}

void xmit_response(sctgt_cmd_t* cmd) {
  std::printf("%s: status %u", static_cast<Exchange*>(cmd->ext)->request->name, cmd->scsi_status);
  if (cmd->len != 0) std::printf(", \"%.*s\"", static_cast<int>(cmd->len), static_cast<char*>(cmd->buffer));
  std::puts("");
  adapter.status_sent = cmd;
}

void poll_status_completion(sctgt_port_t* /*port*/) {
  if (adapter.status_sent == nullptr) return;
  sctgt_cmd_free(std::exchange(adapter.status_sent, nullptr));
  end_request();
}

void release_cmd(sctgt_cmd_t* cmd) {
  adapter.data_arrived = nullptr;
  sctgt_cmd_free(cmd);
  end_request();
}

void task_mgmt_done(sctgt_mgmt_t* /*mgmt*/, int result) {
  std::printf("%s: result %d\n", kRequests[adapter.next].name, result);
  end_request();
}

// The LUN is mapped before the adapter's first request.
bool serve(sctgt_port_t& port) {
  static sctgt_work_t switch_on{[](sctgt_work_t* /*work*/) { adapter.is_busy = false; }, nullptr, {}};
  const std::future<void> finished = adapter.finished.get_future();
  adapter.is_busy = true;
  if (sctgt_set("handlers/ramdisk/mgmt", "add_device disk size_mb=1") != 0 || sctgt_port_register(&port) != 0 ||
      sctgt_set("targets/example/example/luns/mgmt", "add disk 0") != 0 ||
      sctgt_work_queue(&switch_on, port.cpu_id, 0) != 0) {
    return false;
  }
  finished.wait();
  return true;
}

}  // namespace

int main() {
  sctgt_port_t port{};
  std::snprintf(port.name, sizeof(port.name), "example");
  port.max_cmds = 32;
  port.cmd_ext_sz = sizeof(Exchange);
  port.max_sgl = 1;
  port.poll = 1;
  port.poll_cmd = poll_cmd;
  port.poll_data_ready = poll_data_ready;
  port.poll_status_completion = poll_status_completion;
  port.xfer_ready = xfer_ready;
  port.xmit_response = xmit_response;
  port.release_cmd = release_cmd;
  port.task_mgmt_done = task_mgmt_done;

  const sctgt_options_t options{};
  const bool has_served = sctgt_start(&options) == 0 && serve(port);
  if (!has_served) std::fprintf(stderr, "poll_port: %s\n", sctgt_last_error());
  sctgt_port_unregister(&port);
  sctgt_stop();
  return has_served ? 0 : 1;
}
