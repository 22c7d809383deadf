// SPDX-License-Identifier: GPL-2.0
// The loop port. It stands directly on the core, since a request needs no command of the port's own.
#include "pollmode/ports/loop.hpp"

#include <scst/poll/loop.h>

#include <cstring>
#include <future>
#include <mutex>
#include <set>

#include "core/scsi/opcodes.hpp"
#include "pollmode/control/service.hpp"
#include "pollmode/ports/translation.hpp"
#include "pollmode/runtime/cmd_data.hpp"
#include "pollmode/runtime/cores.hpp"
#include "pollmode/runtime/error.hpp"

struct sctgt_loop {
  const unsigned number;
  scst::pollmode::Core& core;
  scst_session* session;
  bool is_closing = false;  // the core's
};

namespace scst::pollmode {
namespace {

// In the request's internal space.
struct Errand : Message {
  sctgt_loop* loop;

  static Errand& of(sctgt_loop_request_t& request) {
    return *std::launder(reinterpret_cast<Errand*>(request.internal));
  }
  static sctgt_loop_request_t& request_of(Message& errand) {
    return *reinterpret_cast<sctgt_loop_request_t*>(reinterpret_cast<char*>(&errand) -
                                                    offsetof(sctgt_loop_request_t, internal));
  }
};
static_assert(sizeof(Errand) <= sizeof(sctgt_loop_request_t::internal));

struct LoopDriver {
  std::mutex mutex;
  scst_tgt_template callbacks{};
  scst_tgt* target = nullptr;
  std::set<unsigned> open_adapters;
} loop_driver;

sctgt_loop_request_t& request_in(const scst_cmd* cmd) {
  return *static_cast<sctgt_loop_request_t*>(scst_cmd_get_tgt_priv(cmd));
}

scatterlist* list_in(scst_cmd* cmd) { return static_cast<scatterlist*>(scst_cmd_get_tgt_space(cmd)); }
SgCursor buffer_in(const scst_cmd* cmd) { return {scst_cmd_get_sg(cmd), scst_cmd_get_sg_cnt(cmd)}; }

// Direct I/O needs the alignment.
int offer_own_buffer(scst_cmd* cmd) {
  const sctgt_loop_request_t& request = request_in(cmd);
  const bool writes = scst_cmd_get_data_direction(cmd) == SCST_DATA_WRITE;
  if (writes != (request.xdir == SCTGT_XDIR_WRITE) || scst_cmd_get_data_buf_alloced(cmd) ||
      !is_plain_transfer(request.cdb[0]) || scst_cmd_get_bufflen(cmd) != request.len ||
      reinterpret_cast<uintptr_t>(request.data) % OS_PAGE_SIZE != 0) {
    return 1;
  }
  *list_in(cmd) = {nullptr, static_cast<uint8_t*>(request.data), request.len, true};
  scst_cmd_set_data_buf(cmd, list_in(cmd), 1);
  return 0;
}

int take_data(scst_cmd* cmd) {
  if (scst_cmd_get_sg(cmd) != list_in(cmd)) {
    buffer_in(cmd).write({static_cast<uint8_t*>(request_in(cmd).data), scst_cmd_get_bufflen(cmd)});
  }
  scst_rx_data(cmd, SCST_RX_STATUS_SUCCESS, SCST_CONTEXT_SAME);
  return SCST_TGT_RES_SUCCESS;
}

void complete_request(sctgt_loop_request_t& request) {
  Errand& errand = Errand::of(request);
  errand.deliver = [](Message& message) { Errand::request_of(message).done(&Errand::request_of(message)); };
  errand.loop->core.post(errand);
}

int give_response(scst_cmd* cmd) {
  sctgt_loop_request_t& request = request_in(cmd);
  request.aborted = scst_cmd_aborted_on_xmit(cmd);
  request.scsi_status = scst_cmd_get_status(cmd);
  request.residual = scst_cmd_get_resid(cmd);
  request.sense_len = scst_cmd_get_sense_buffer_len(cmd);
  if (request.sense_len != 0) std::memcpy(request.sense, scst_cmd_get_sense_buffer(cmd), request.sense_len);
  if (scst_cmd_get_sg(cmd) != list_in(cmd) && request.xdir == SCTGT_XDIR_READ) {
    buffer_in(cmd).read({static_cast<uint8_t*>(request.data), scst_cmd_get_adjusted_resp_data_len(cmd)});
  }
  // First, so that done() is ahead of whatever waits for the command to end.
  complete_request(request);
  scst_tgt_cmd_done(cmd, SCST_CONTEXT_SAME);
  return SCST_TGT_RES_SUCCESS;
}

int start_request(const sctgt_loop& loop, sctgt_loop_request_t& request) {
  if (loop.is_closing) return -ENOTCONN;
  const WireLun address = wire_lun(request.lun_id);
  scst_cmd* const cmd = scst_rx_cmd(loop.session, address.data(), address.size(), request.cdb, sizeof(request.cdb), 0);
  if (cmd == nullptr) return -ENOMEM;
  scst_cmd_set_tgt_priv(cmd, &request);
  describe_command(cmd, reinterpret_cast<uintptr_t>(&request), request.qt, request.xdir, request.len);
  scst_cmd_init_done(cmd, SCST_CONTEXT_DIRECT);
  return 0;
}

void start_posted_request(Message& message) {
  sctgt_loop_request_t& request = Errand::request_of(message);
  const int result = sctgt_loop_submit(static_cast<Errand&>(message).loop, &request);
  if (result == 0) return;
  request.aborted = result == -ENOTCONN;
  request.scsi_status = SCST_STATUS_BUSY;
  request.residual = request.len;
  request.sense_len = 0;
  request.done(&request);
}

scst_tgt* loop_target() {
  if (loop_driver.target != nullptr) return loop_driver.target;
  scst_tgt_template& driver = loop_driver.callbacks;
  driver = {.name = "loop", .use_clustering = true, .cmd_priv_size = sizeof(scatterlist)};
  driver.alloc_data_buf = offer_own_buffer;
  driver.rdy_to_xfer = take_data;
  driver.xmit_response = give_response;
  driver.get_initiator_port_transport_id = identify_by_name;
  driver.task_mgmt_fn_done = [](scst_mgmt_cmd* function) {
    auto* const result = static_cast<std::promise<int>*>(scst_mgmt_cmd_get_tgt_priv(function));
    if (result != nullptr) std::promise(std::move(*result)).set_value(result_of(function));
  };
  return loop_driver.target = add_driver_and_target(driver, nullptr);
}

// Returns when the core has delivered what was posted to it before.
void catch_up(const sctgt_loop& loop) {
  loop.core.run_and_wait([] {});
}

}  // namespace

void remove_loop_driver() {
  const std::lock_guard lock(loop_driver.mutex);
  if (std::exchange(loop_driver.target, nullptr) != nullptr) scst_unregister_target_template(&loop_driver.callbacks);
}

}  // namespace scst::pollmode

int sctgt_loop_open(unsigned number, unsigned core, sctgt_loop_t** loop) {
  using namespace scst::pollmode;
  return run_waiting([&] {
    const std::string name = "loop" + std::to_string(number);
    if (core >= core_count()) throw Error(EINVAL, "there is no polling core " + std::to_string(core));
    const std::lock_guard lock(loop_driver.mutex);
    if (loop_driver.open_adapters.contains(number)) throw Error(EEXIST, name + " is open");
    auto made = std::make_unique<sctgt_loop>(sctgt_loop{number, core_at(core), nullptr});
    made->session = scst_register_session(loop_target(), 0, name.c_str(), nullptr, nullptr, nullptr);
    if (made->session == nullptr) throw Error(ECONNREFUSED, "the target has refused " + name);
    loop_driver.open_adapters.insert(number);
    ++registrations;
    *loop = made.release();
    return 0;
  });
}

int sctgt_loop_close(sctgt_loop_t* loop) {
  using namespace scst::pollmode;
  return run_waiting([&] {
    const std::unique_ptr<sctgt_loop> closed(loop);
    loop->core.run_and_wait([&] { loop->is_closing = true; });
    scst_rx_mgmt_fn_lun(loop->session, SCST_NEXUS_LOSS_SESS, nullptr, 0, 0, nullptr);
    scst_unregister_session(loop->session, 1, nullptr);
    catch_up(*loop);
    const std::lock_guard lock(loop_driver.mutex);
    loop_driver.open_adapters.erase(loop->number);
    --registrations;
    return 0;
  });
}

int sctgt_loop_submit(sctgt_loop_t* loop, sctgt_loop_request_t* request) {
  using namespace scst::pollmode;
  if (!is_valid(request->qt, request->xdir) || request->done == nullptr) return -EINVAL;
  Errand& errand = Errand::of(*request);
  errand.loop = loop;
  if (this_thread.core == &loop->core) return start_request(*loop, *request);
  errand.deliver = start_posted_request;
  loop->core.post(errand);
  return 0;
}

int sctgt_loop_manage(sctgt_loop_t* loop, sctgt_tmc_t tmc, unsigned lun_id, const sctgt_loop_request_t* request) {
  using namespace scst::pollmode;
  return run_waiting([&] {
    std::promise<int> promise;
    std::future<int> result = promise.get_future();
    catch_up(*loop);  // so that it covers what has been submitted
    require_success(start_function(loop->session, tmc, lun_id, reinterpret_cast<uintptr_t>(request), &promise),
                    "cannot start the function");
    result.wait();
    catch_up(*loop);
    return result.get();
  });
}
