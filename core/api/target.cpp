// SPDX-License-Identifier: GPL-2.0
// scst_target.h
#include <algorithm>

#include "core/api/casts.hpp"
#include "core/base/hot_path.hpp"
#include "core/config/config_lock.hpp"
#include "core/config/root.hpp"
#include "core/task/task_manager.hpp"
#include "core/topology/driver.hpp"

using scst::Configuring;
using scst::Driver;
using scst::of;

namespace {

unsigned lun_of(const uint8_t* lun, int length) {
  constexpr size_t kWhole = sizeof(scst::WireLun);
  if (lun != nullptr && length == kWhole) return scst::unpack_lun({lun, kWhole});  // which the compiler can unroll
  return lun != nullptr ? scst::unpack_lun({lun, static_cast<size_t>(std::max(length, 0))}) : scst::kNoLun;
}

int submit_function(scst_session* sess, int fn, unsigned lun, uint64_t tag, int atomic, void* tgt_priv) {
  auto function = scst::try_make<scst::MgmtCommand>(scst::mode_of(atomic != 0), of(sess), fn, lun, tag, tgt_priv);
  if (!function) return -ENOMEM;
  scst::task_manager().submit(std::move(function));
  return 0;
}

}  // namespace

int scst_register_target_template(scst_tgt_template* tgtt) { return Driver::add(*tgtt); }
void scst_unregister_target_template(scst_tgt_template* tgtt) { Driver::remove(*tgtt); }

scst_tgt* scst_register_target(scst_tgt_template* tgtt) {
  scst_tgt* tgt = nullptr;
  return scst_register_named_target(tgtt, "", nullptr, &tgt, nullptr) == 0 ? tgt : nullptr;
}

int scst_register_named_target(scst_tgt_template* tgtt, const char* name, void* tgt_priv, scst_tgt** tgt,
                               scst_text* error) {
  const Configuring configuring;
  Driver* const driver = Driver::find(*tgtt);
  if (driver == nullptr) return scst::fail(error, -ENOENT, "the driver %s is not registered", tgtt->name);
  return driver->create_target(name, tgt_priv, *tgt, error);
}

void scst_unregister_target(scst_tgt* tgt) {
  const scst::Ref<scst::Target> target(&of(tgt));
  {
    const Configuring configuring;
    Driver::retire_target(*target);
  }
  target->session_census()->wait(target->c_name(), "sessions");
}

scst_dir* scst_tgtt_get_dir(scst_tgt_template* tgtt) {
  const Configuring configuring;
  const Driver* const driver = Driver::find(*tgtt);
  return driver != nullptr ? &driver->dir() : nullptr;
}

proc_dir_entry* scst_proc_get_tgt_root(scst_tgt_template* tgtt) {
  const Configuring configuring;
  const Driver* const driver = Driver::find(*tgtt);
  return driver != nullptr ? driver->proc() : nullptr;
}

void scst_remove_target(scst_tgt* tgt) {
  const scst::Configuring configuring;
  scst::Driver::retire_target(of(tgt));
}

void scst_tgt_get(scst_tgt* tgt) { of(tgt).get(); }
void scst_tgt_put(scst_tgt* tgt) { of(tgt).put(); }
scst_dir* scst_tgt_get_dir(scst_tgt* tgt) { return &of(tgt).dir(); }
const char* scst_tgt_get_name(const scst_tgt* tgt) { return of(tgt).c_name(); }
void* scst_tgt_get_tgt_priv(const scst_tgt* tgt) { return of(tgt).tgt_priv; }
void scst_tgt_set_tgt_priv(scst_tgt* tgt, void* tgt_priv) { of(tgt).tgt_priv = tgt_priv; }
void scst_tgt_set_versions(scst_tgt* tgt, uint16_t transport, uint16_t physical) {
  of(tgt).transport_version = transport;
  of(tgt).physical_version = physical;
}
bool scst_tgt_is_enabled(const scst_tgt* tgt) { return of(tgt).is_enabled(); }

void scst_report_refused_login(const scst_refused_login* login) { scst::config_root().refused_logins().note(*login); }

bool scst_initiator_has_luns(scst_tgt* tgt, const char* initiator_name) {
  const scst::Locked locked(scst::topology_lock());
  const scst::Group* const group = of(tgt).group_for(initiator_name != nullptr ? initiator_name : "");
  return group != nullptr && !group->luns().empty();
}

scst_session* scst_register_session(scst_tgt* tgt, int atomic, const char* initiator_name, void* tgt_priv,
                                    void* result_fn_data,
                                    void (*result_fn)(scst_session* sess, void* data, int result)) {
  return scst::Session::open(of(tgt), atomic != 0, initiator_name, tgt_priv, result_fn_data, result_fn);
}

void scst_unregister_session(scst_session* sess, int wait, void (*unreg_done_fn)(scst_session* sess)) {
  of(sess).unregister(wait != 0, unreg_done_fn);
}

void* scst_sess_get_tgt_priv(const scst_session* sess) { return of(sess).tgt_priv; }
void scst_sess_set_tgt_priv(scst_session* sess, void* tgt_priv) { of(sess).tgt_priv = tgt_priv; }
scst_dir* scst_sess_get_dir(scst_session* sess) { return of(sess).dir(); }
bool scst_sess_next_lun(scst_session* sess, unsigned from, scst_lun_info* info) {
  return of(sess).describe_lun(from, *info);
}

void scst_sess_begin_batch(scst_session* sess) { of(sess).begin_batch(); }
void scst_sess_end_batch(scst_session* sess) { of(sess).end_batch(); }

HOT_PATH scst_cmd* scst_rx_cmd(scst_session* sess, const uint8_t* lun, int lun_len, const uint8_t* cdb, int cdb_len,
                               int atomic) {
  return scst::Command::create(of(sess), lun_of(lun, lun_len), {cdb, static_cast<size_t>(std::max(cdb_len, 0))},
                               scst::mode_of(atomic != 0));
}

void scst_cmd_set_lun_serial(scst_cmd* cmd, uint64_t serial) { of(cmd).lun_serial = serial; }
void scst_cmd_set_tag(scst_cmd* cmd, uint64_t tag) { of(cmd).set_tag(tag); }
void scst_cmd_set_queue_type(scst_cmd* cmd, scst_cmd_queue_type type) { of(cmd).set_queue_type(type); }

void scst_cmd_set_expected(scst_cmd* cmd, scst_data_direction direction, unsigned length) {
  of(cmd).set_expected(direction, length);
}

void scst_cmd_set_expected_bidi_len(scst_cmd* cmd, unsigned length) { of(cmd).set_expected_bidi_length(length); }
void* scst_cmd_get_tgt_priv(const scst_cmd* cmd) { return of(cmd).tgt_priv; }
void scst_cmd_set_tgt_priv(scst_cmd* cmd, void* tgt_priv) { of(cmd).tgt_priv = tgt_priv; }
void* scst_cmd_get_tgt_space(scst_cmd* cmd) { return of(cmd).tgt_space(); }

void scst_cmd_init_done(scst_cmd* cmd, scst_exec_context context) { of(cmd).start(false, context); }
void scst_cmd_init_stage1_done(scst_cmd* cmd, scst_exec_context context) { of(cmd).start(true, context); }
void scst_restart_cmd(scst_cmd* cmd, int status, scst_exec_context context) { of(cmd).restart(status, context); }
void scst_rx_data(scst_cmd* cmd, int status, scst_exec_context context) { of(cmd).data_received(status, context); }
void scst_data_xfer_done(scst_data_buf* buf, int status) { of(buf).stream->transfer_done(of(buf), status); }
void scst_data_buf_set_error(scst_data_buf* buf, uint32_t sense) { of(buf).sense = sense; }
void scst_tgt_cmd_done(scst_cmd* cmd, scst_exec_context context) { of(cmd).response_sent(context); }
bool scst_cmd_is_streamed(const scst_cmd* cmd) { return of(cmd).is_streamed(); }

bool scst_cmd_aborted_on_xmit(const scst_cmd* cmd) { return of(cmd).ends_without_status(); }
void scst_set_delivery_status(scst_cmd* cmd, int status) { of(cmd).set_delivered(status == SCST_CMD_DELIVERY_SUCCESS); }
unsigned scst_cmd_get_adjusted_resp_data_len(const scst_cmd* cmd) { return of(cmd).bytes_to_send(); }
unsigned scst_cmd_get_resp_data_offset(const scst_cmd* cmd) { return of(cmd).response_offset(); }
int64_t scst_cmd_get_resid(const scst_cmd* cmd) { return of(cmd).residual(); }
int64_t scst_cmd_get_bidi_resid(const scst_cmd* cmd) { return of(cmd).bidi_residual(); }
bool scst_cmd_lend_pages(scst_cmd* cmd) { return of(cmd).visible_buffer().lend_pages(); }

int scst_rx_mgmt_fn_tag(scst_session* sess, int fn, uint64_t tag, int atomic, void* tgt_priv) {
  return fn == SCST_ABORT_TASK ? submit_function(sess, fn, scst::kNoLun, tag, atomic, tgt_priv) : -EINVAL;
}

int scst_rx_mgmt_fn_lun(scst_session* sess, int fn, const uint8_t* lun, int lun_len, int atomic, void* tgt_priv) {
  return fn != SCST_ABORT_TASK && fn < scst::MgmtCommand::kPreemptAndAbort
             ? submit_function(sess, fn, lun_of(lun, lun_len), 0, atomic, tgt_priv)
             : -EINVAL;
}

int scst_mgmt_cmd_get_status(const scst_mgmt_cmd* mcmd) { return of(mcmd).status(); }
bool scst_mgmt_cmd_dropped(const scst_mgmt_cmd* mcmd) { return of(mcmd).is_dropped(); }
void* scst_mgmt_cmd_get_tgt_priv(const scst_mgmt_cmd* mcmd) { return of(mcmd).tgt_priv(); }
scst_session* scst_mgmt_cmd_get_session(const scst_mgmt_cmd* mcmd) { return &of(mcmd).session(); }

scst_session* scst_aen_get_sess(const scst_aen* aen) { return &of(aen).session(); }
const uint8_t* scst_aen_get_lun(const scst_aen* aen) { return of(aen).lun().data(); }
const uint8_t* scst_aen_get_sense(const scst_aen* aen) { return of(aen).sense().bytes().data(); }
unsigned scst_aen_get_sense_len(const scst_aen* aen) { return of(aen).sense().bytes().size(); }
void scst_set_aen_delivery_status(scst_aen* aen, int status) { of(aen).set_delivered(status == SCST_AEN_RES_SUCCESS); }
void scst_aen_done(scst_aen* aen) { of(aen).done(); }

void scst_cmd_set_hints(scst_cmd* cmd, unsigned priority, bool port_is_loaded) {
  of(cmd).priority = std::min(priority, 15U);
  of(cmd).port_is_loaded = port_is_loaded;
}
int scst_cmd_poll_target(scst_cmd* cmd, unsigned delay_ms) { return of(cmd).poll(scst::Holder::kTransport, delay_ms); }
