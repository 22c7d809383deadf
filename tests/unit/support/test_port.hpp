// SPDX-License-Identifier: GPL-2.0
// An in-process target driver, and initiators on it. It uses only the public API.
//
//   RunningCore core;
//   TestPort port;
//   port.map("disk", 0);
//   Initiator host(port, "iqn.host");
//   host.clear_attentions(0);
//   EXPECT_EQ(host.read(0, {0x12, 0, 0, 0, 36, 0}, 36).data.size(), 36);
#pragma once

#include <scst/scst.h>

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "core/module.h"

namespace scst::test {

using Bytes = std::vector<uint8_t>;

// Polls. The bound only ends a wait that has gone wrong.
[[nodiscard]] bool eventually(const std::function<bool()>& condition);

// Paths are below /sys/kernel/scst_tgt. Returns 0 or an errno.
int write_config(const std::string& path, const std::string& value, std::string* reason = nullptr);
// The whole file, or "error N".
std::string read_config(const std::string& path);

// The rest of the line that begins with `key` and a blank; "absent" if there is none.
std::string read_field(const std::string& path, const std::string& key);

// The iSCSI TransportID that TestPort gives to an initiator of this name.
Bytes transport_id(const std::string& name);

// Its end aborts the process if anything has leaked.
class RunningCore {
 public:
  explicit RunningCore(const scst_core_params& params = {});
  ~RunningCore() { scst_core_exit(); }
  RunningCore(const RunningCore&) = delete;
};

struct Request {
  unsigned lun = 0;
  Bytes cdb;
  scst_data_direction direction = SCST_DATA_NONE;
  unsigned expected_length = 0;
  Bytes data_out = {};
  scst_cmd_queue_type queue_type = SCST_CMD_QUEUE_SIMPLE;
  scst_exec_context context = SCST_CONTEXT_DIRECT;
  bool stop_after_preprocessing = false;
  unsigned expected_bidi_length = 0;
};

struct Reply {
  uint8_t status = 0xff;
  bool aborted = false;
  Bytes data;
  Bytes sense;
  int64_t residual = 0;
  int64_t bidi_residual = 0;

  bool good() const { return status == SCST_STATUS_GOOD && !aborted; }
  // As 0xKKAAQQ.
  uint32_t sense_code() const;
};

// A flag that is raised once, and can be waited for without polling.
class Latch {
 public:
  operator bool() const { return raised_; }
  void raise();
  // The bound only ends a wait that has gone wrong.
  [[nodiscard]] bool wait() const;

 private:
  mutable std::mutex mutex_;
  mutable std::condition_variable changed_;
  std::atomic<bool> raised_{false};
};

struct Task {
  Request request;
  Reply reply;
  uint64_t tag = 0;
  scst_cmd* cmd = nullptr;
  std::atomic<bool> abort_seen{false};
  std::atomic<bool> answered{false};
  Latch freed;

  // Until the core has freed the command.
  const Reply& wait() const;
  static Task& of(const scst_cmd* cmd);
};

struct Function {
  static constexpr int kPending = 1000;
  std::atomic<bool> handlers_done{false};
  std::atomic<int> status{kPending};
  Latch done;

  int wait() const;
};

// The driver "test", with the target "test_0". One at a time.
class TestPort {
 public:
  static constexpr const char* kPath = "targets/test/test_0/";

  // `adjust` may change the template before it is registered.
  explicit TestPort(const std::function<void(scst_tgt_template&)>& adjust = {});
  ~TestPort();
  TestPort(const TestPort&) = delete;

  scst_tgt_template& driver() { return driver_; }
  scst_tgt* target() const { return target_; }
  int map(const std::string& device, unsigned lun, const std::string& params = "");

  // What the callbacks do unless a test replaces them. Replace them only while no command runs.
  static int send_response(scst_cmd* cmd);
  static int fetch_data(scst_cmd* cmd);
  static int move_buffer(scst_data_buf* buf);
  std::function<int(scst_cmd*)> on_xmit = send_response;
  std::function<int(scst_cmd*)> on_ready = fetch_data;
  std::function<int(scst_data_buf*)> on_xfer = move_buffer;

 private:
  scst_tgt_template driver_{};
  scst_tgt* target_ = nullptr;
};

class Initiator {
 public:
  Initiator(TestPort& port, const char* name, bool atomic = false) : Initiator(port.target(), name, atomic) {}
  Initiator(scst_tgt* target, const char* name, bool atomic = false);
  ~Initiator() { log_out(); }
  Initiator(const Initiator&) = delete;
  void log_out();

  scst_session* session() const { return session_; }
  std::shared_ptr<Task> send(Request request);
  Reply run(unsigned lun, Bytes cdb);
  Reply read(unsigned lun, Bytes cdb, unsigned length);
  Reply write(unsigned lun, Bytes cdb, Bytes data);
  // Sends TEST UNIT READY until it gets no unit attention, and returns those that it got.
  std::vector<uint32_t> clear_attentions(unsigned lun);

  std::shared_ptr<Function> manage(int function, unsigned lun = 0);
  std::shared_ptr<Function> abort(uint64_t tag);

  static constexpr int kPending = 1000;
  std::atomic<int> registration{kPending};  // of an atomic one

 private:
  scst_session* session_;
  std::atomic<uint64_t> last_tag_{0};
};

}  // namespace scst::test
