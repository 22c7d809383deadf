// SPDX-License-Identifier: GPL-2.0
#include "tests/unit/support/test_port.hpp"

#include <array>
#include <chrono>
#include <optional>
#include <stdexcept>
#include <thread>

#include "core/base/sg_cursor.hpp"
#include "core/os/posix/host.hpp"

namespace scst::test {
namespace {

TestPort* port;

// The core keeps a plain pointer, so it is given one to a copy of the shared pointer.
template <typename T>
std::shared_ptr<T>& shared_at(void* address) {
  return *static_cast<std::shared_ptr<T>*>(address);
}

std::array<uint8_t, 8> wire_lun(unsigned lun) { return {static_cast<uint8_t>(lun >> 8), static_cast<uint8_t>(lun)}; }

void require(bool condition, const char* what) {
  if (!condition) throw std::runtime_error(what);
}

void take_data(Task& task, scatterlist* sg, int count, size_t offset, size_t length) {
  require(offset == task.reply.data.size(), "data came out of order");
  task.reply.data.resize(offset + length);
  require(SgCursor(sg, count).read(std::span(task.reply.data).subspan(offset)) == length, "the buffer is short");
}

void give_data(const Task& task, scatterlist* sg, int count, size_t offset, size_t length) {
  require(offset + length <= task.request.data_out.size(), "the core wants more than was announced");
  require(SgCursor(sg, count).write(std::span(task.request.data_out).subspan(offset, length)) == length,
          "the buffer is short");
}

}  // namespace

bool eventually(const std::function<bool()>& condition) {
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(60);
  while (!condition()) {
    if (std::chrono::steady_clock::now() > deadline) return false;
    std::this_thread::sleep_for(std::chrono::microseconds(100));
  }
  return true;
}

int write_config(const std::string& path, const std::string& value, std::string* reason) {
  std::array<char, 512> text{};
  scst_text error{text.data(), text.size(), 0};
  const int result = scst_config_write(path.c_str(), value.c_str(), &error);
  if (reason != nullptr) *reason = text.data();
  return result;
}

std::string read_config(const std::string& path) {
  std::array<char, 4096> text{};
  scst_text out{text.data(), text.size(), 0};
  const int result = scst_config_read(path.c_str(), &out);
  return result < 0 ? "error " + std::to_string(-result) : std::string(text.data(), out.length);
}

std::string read_field(const std::string& path, const std::string& key) {
  const std::string text = "\n" + read_config(path);
  const size_t line = text.find("\n" + key + " ");
  if (line == std::string::npos) return "absent";
  const size_t start = line + key.size() + 2;
  return text.substr(start, text.find('\n', start) - start);
}

Bytes transport_id(const std::string& name) {
  const std::string text = name + ",i,0x00023d000001";
  const size_t length = text.size() / 4 * 4 + 4;
  Bytes id{0x45, 0, static_cast<uint8_t>(length >> 8), static_cast<uint8_t>(length)};
  id.insert(id.end(), text.begin(), text.end());
  id.resize(4 + length);
  return id;
}

RunningCore::RunningCore(const scst_core_params& params) {
  require(scst_core_init(&params) == 0, "the core did not start");
}

uint32_t Reply::sense_code() const {
  if (sense.size() >= 14 && (sense[0] & 0x7f) == 0x70) return (sense[2] & 0x0f) << 16 | sense[12] << 8 | sense[13];
  if (sense.size() >= 4 && sense[0] == 0x72) return sense[1] << 16 | sense[2] << 8 | sense[3];
  return SCST_SENSE_NONE;
}

void Latch::raise() {
  const std::lock_guard lock(mutex_);
  raised_ = true;
  changed_.notify_all();
}

bool Latch::wait() const {
  std::unique_lock lock(mutex_);
  return changed_.wait_for(lock, std::chrono::seconds(60), [this] { return raised_.load(); });
}

const Reply& Task::wait() const {
  require(freed.wait(), "a command did not finish");
  return reply;
}

Task& Task::of(const scst_cmd* cmd) { return *shared_at<Task>(scst_cmd_get_tgt_priv(cmd)); }

int Function::wait() const {
  require(done.wait(), "a task management function did not finish");
  return status;
}

TestPort::TestPort(const std::function<void(scst_tgt_template&)>& adjust) {
  port = this;
  driver_.name = "test";
  driver_.xmit_response_atomic = driver_.rdy_to_xfer_atomic = true;
  driver_.detect = [](scst_tgt_template* driver) {
    port->target_ = scst_register_target(driver);
    return port->target_ != nullptr ? 1 : -ENOMEM;
  };
  driver_.release = [](scst_tgt* /*target*/) { return 0; };
  driver_.xmit_response = [](scst_cmd* cmd) { return port->on_xmit(cmd); };
  driver_.rdy_to_xfer = [](scst_cmd* cmd) { return port->on_ready(cmd); };
  driver_.xfer_data = [](scst_cmd* /*cmd*/, scst_data_buf* buf) { return port->on_xfer(buf); };
  driver_.preprocessing_done = [](scst_cmd* cmd) {
    scst_restart_cmd(cmd, SCST_PREPROCESS_STATUS_SUCCESS, SCST_CONTEXT_SAME);
  };
  driver_.on_abort_cmd = [](scst_cmd* cmd) { Task::of(cmd).abort_seen = true; };
  driver_.on_free_cmd = [](scst_cmd* cmd) {
    const std::unique_ptr<std::shared_ptr<Task>> task(&shared_at<Task>(scst_cmd_get_tgt_priv(cmd)));
    (*task)->freed.raise();
  };
  driver_.task_mgmt_affected_cmds_done = [](scst_mgmt_cmd* mcmd) {
    shared_at<Function>(scst_mgmt_cmd_get_tgt_priv(mcmd))->handlers_done = true;
  };
  driver_.task_mgmt_fn_done = [](scst_mgmt_cmd* mcmd) {
    const std::unique_ptr<std::shared_ptr<Function>> function(&shared_at<Function>(scst_mgmt_cmd_get_tgt_priv(mcmd)));
    (*function)->status = scst_mgmt_cmd_get_status(mcmd);
    (*function)->done.raise();
  };
  driver_.get_initiator_port_transport_id = [](scst_session* session, uint8_t** out) {
    const Bytes id = transport_id(scst_sess_get_initiator_name(session));
    *out = static_cast<uint8_t*>(os_alloc_for_peer(id.size()));
    std::copy(id.begin(), id.end(), *out);
    return 0;
  };
  if (adjust) adjust(driver_);
  require(scst_register_target_template(&driver_) == 0, "the test driver did not register");
}

TestPort::~TestPort() { scst_unregister_target_template(&driver_); }

int TestPort::map(const std::string& device, unsigned lun, const std::string& params) {
  return write_config(std::string(kPath) + "luns/mgmt", "add " + device + " " + std::to_string(lun) + " " + params);
}

int TestPort::send_response(scst_cmd* cmd) {
  Task& task = Task::of(cmd);
  task.reply.aborted = scst_cmd_aborted_on_xmit(cmd);
  if (task.reply.aborted) {
    scst_set_delivery_status(cmd, SCST_CMD_DELIVERY_ABORTED);
  } else {
    if (const unsigned length = scst_cmd_get_adjusted_resp_data_len(cmd); length != 0) {
      take_data(task, scst_cmd_get_sg(cmd), scst_cmd_get_sg_cnt(cmd), scst_cmd_get_resp_data_offset(cmd), length);
    }
    task.reply.status = scst_cmd_get_status(cmd);
    task.reply.residual = scst_cmd_get_resid(cmd);
    task.reply.bidi_residual = scst_cmd_get_bidi_resid(cmd);
    const uint8_t* const sense = scst_cmd_get_sense_buffer(cmd);
    task.reply.sense.assign(sense, sense + scst_cmd_get_sense_buffer_len(cmd));
  }
  task.answered = true;
  scst_tgt_cmd_done(cmd, SCST_CONTEXT_SAME);
  return SCST_TGT_RES_SUCCESS;
}

int TestPort::fetch_data(scst_cmd* cmd) {
  give_data(Task::of(cmd), scst_cmd_get_sg(cmd), scst_cmd_get_sg_cnt(cmd), 0, scst_cmd_get_bufflen(cmd));
  scst_rx_data(cmd, SCST_RX_STATUS_SUCCESS, SCST_CONTEXT_SAME);
  return SCST_TGT_RES_SUCCESS;
}

int TestPort::move_buffer(scst_data_buf* buf) {
  Task& task = Task::of(scst_data_buf_get_cmd(buf));
  scatterlist* const sg = scst_data_buf_get_sg(buf);
  const int count = scst_data_buf_get_sg_cnt(buf);
  if (task.request.direction == SCST_DATA_READ) {
    take_data(task, sg, count, scst_data_buf_get_offset(buf), scst_data_buf_get_length(buf));
  } else {
    give_data(task, sg, count, scst_data_buf_get_offset(buf), scst_data_buf_get_length(buf));
  }
  scst_data_xfer_done(buf, SCST_RX_STATUS_SUCCESS);
  return SCST_TGT_RES_SUCCESS;
}

Initiator::Initiator(scst_tgt* target, const char* name, bool atomic) {
  std::optional<posix::AtomicSection> section;
  if (atomic) section.emplace();
  const auto report = [](scst_session* /*session*/, void* self, int result) {
    static_cast<Initiator*>(self)->registration = result;
  };
  session_ = scst_register_session(target, atomic ? 1 : 0, name, this, this, report);
}

void Initiator::log_out() {
  if (session_ != nullptr) scst_unregister_session(session_, 1, nullptr);
  session_ = nullptr;
}

std::shared_ptr<Task> Initiator::send(Request request) {
  auto task = std::make_shared<Task>();
  task->request = std::move(request);
  task->tag = ++last_tag_;
  const Request& sent = task->request;
  std::optional<posix::AtomicSection> section;
  if (sent.context != SCST_CONTEXT_DIRECT) section.emplace();
  scst_cmd* const cmd = scst_rx_cmd(session_, wire_lun(sent.lun).data(), 8, sent.cdb.data(),
                                    static_cast<int>(sent.cdb.size()), section ? 1 : 0);
  if (cmd == nullptr) {
    task->reply.status = SCST_STATUS_BUSY;
    task->freed.raise();
    return task;
  }
  task->cmd = cmd;
  scst_cmd_set_tgt_priv(cmd, new std::shared_ptr<Task>(task));
  scst_cmd_set_tag(cmd, task->tag);
  scst_cmd_set_queue_type(cmd, sent.queue_type);
  scst_cmd_set_expected(cmd, sent.direction, sent.expected_length);
  scst_cmd_set_expected_bidi_len(cmd, sent.expected_bidi_length);
  (sent.stop_after_preprocessing ? scst_cmd_init_stage1_done : scst_cmd_init_done)(cmd, sent.context);
  return task;
}

Reply Initiator::run(unsigned lun, Bytes cdb) { return send({lun, std::move(cdb)})->wait(); }

Reply Initiator::read(unsigned lun, Bytes cdb, unsigned length) {
  return send({lun, std::move(cdb), SCST_DATA_READ, length})->wait();
}

Reply Initiator::write(unsigned lun, Bytes cdb, Bytes data) {
  const auto length = static_cast<unsigned>(data.size());
  return send({lun, std::move(cdb), SCST_DATA_WRITE, length, std::move(data)})->wait();
}

std::vector<uint32_t> Initiator::clear_attentions(unsigned lun) {
  std::vector<uint32_t> seen;
  for (;;) {
    const uint32_t sense = run(lun, Bytes(6)).sense_code();
    if (sense >> 16 != 6) return seen;
    seen.push_back(sense);
    require(seen.size() < 100, "unit attentions without end");
  }
}

std::shared_ptr<Function> Initiator::manage(int function, unsigned lun) {
  auto result = std::make_shared<Function>();
  auto held = std::make_unique<std::shared_ptr<Function>>(result);
  if (scst_rx_mgmt_fn_lun(session_, function, wire_lun(lun).data(), 8, 0, held.get()) == 0) {
    static_cast<void>(held.release());
  } else {
    result->status = SCST_MGMT_STATUS_REJECTED;
    result->done.raise();
  }
  return result;
}

std::shared_ptr<Function> Initiator::abort(uint64_t tag) {
  auto result = std::make_shared<Function>();
  require(scst_rx_mgmt_fn_tag(session_, SCST_ABORT_TASK, tag, 0, new std::shared_ptr<Function>(result)) == 0,
          "ABORT TASK was refused");
  return result;
}

}  // namespace scst::test
