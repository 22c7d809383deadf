// SPDX-License-Identifier: GPL-2.0
// scst_cmd.h
#include "core/api/casts.hpp"
#include "core/task/abort_batch.hpp"

using scst::of;
using scst::SenseData;

scst_exec_context scst_estimate_context() {
  return os_in_hard_interrupt() ? SCST_CONTEXT_TASKLET : SCST_CONTEXT_DIRECT_ATOMIC;
}

bool scst_cmd_atomic(const scst_cmd* cmd) { return of(cmd).is_atomic(); }
bool scst_cmd_aborted(const scst_cmd* cmd) { return of(cmd).is_aborted(); }
bool scst_cmd_waits_for_cap(const scst_cmd* cmd) { return of(cmd).waits_for_cap(); }
bool scst_cmd_overdue(const scst_cmd* cmd) { return of(cmd).is_overdue(); }

void scst_cmd_abort(scst_cmd* cmd, uint32_t sense) {
  scst::AbortBatch batch(sense);
  of(cmd).session().for_each_command([&](scst::Command& any) {
    if (&any == cmd || any.parent() == cmd) batch.add(any);
  });
}

unsigned scst_cmd_get_priority(const scst_cmd* cmd) { return of(cmd).priority; }
bool scst_cmd_port_is_loaded(const scst_cmd* cmd) { return of(cmd).port_is_loaded; }
uint64_t scst_sess_get_id(const scst_session* sess) { return of(sess).id(); }
scst_session* scst_cmd_get_session(const scst_cmd* cmd) { return &of(cmd).session(); }
uint64_t scst_cmd_get_tag(const scst_cmd* cmd) { return of(cmd).tag(); }
unsigned scst_cmd_get_lun(const scst_cmd* cmd) { return of(cmd).lun(); }
scst_cmd_queue_type scst_cmd_get_queue_type(const scst_cmd* cmd) { return of(cmd).queue_type(); }
const uint8_t* scst_cmd_get_cdb(const scst_cmd* cmd) { return of(cmd).whole_cdb().data(); }
unsigned scst_cmd_get_cdb_len(const scst_cmd* cmd) { return of(cmd).whole_cdb().size(); }

scst_data_direction scst_cmd_get_data_direction(const scst_cmd* cmd) { return of(cmd).direction(); }
unsigned scst_cmd_get_bufflen(const scst_cmd* cmd) { return of(cmd).buffer_length(); }
scatterlist* scst_cmd_get_sg(const scst_cmd* cmd) { return of(cmd).visible_buffer().sg(); }
int scst_cmd_get_sg_cnt(const scst_cmd* cmd) { return of(cmd).visible_buffer().count(); }
bool scst_cmd_get_data_buf_alloced(const scst_cmd* cmd) { return of(cmd).buffer().sg() != nullptr; }
void scst_cmd_set_data_buf(scst_cmd* cmd, scatterlist* sg, int sg_cnt) { of(cmd).buffer().borrow(sg, sg_cnt); }
unsigned scst_cmd_get_resp_data_len(const scst_cmd* cmd) { return of(cmd).response_length(); }
void scst_set_resp_data_len(scst_cmd* cmd, unsigned length) { of(cmd).set_response_length(length); }

uint8_t scst_cmd_get_status(const scst_cmd* cmd) { return of(cmd).status(); }
const uint8_t* scst_cmd_get_sense_buffer(const scst_cmd* cmd) { return of(cmd).sense().bytes().data(); }
unsigned scst_cmd_get_sense_buffer_len(const scst_cmd* cmd) { return of(cmd).sense().bytes().size(); }

void scst_set_cmd_error_status(scst_cmd* cmd, uint8_t status) { of(cmd).fail_with_status(status); }
void scst_set_cmd_error(scst_cmd* cmd, uint32_t sense) { of(cmd).fail(sense); }

void scst_set_cmd_error_and_inf(scst_cmd* cmd, uint32_t sense, uint64_t information) {
  if (SenseData* const data = of(cmd).fail(sense)) data->set_information(information);
}

void scst_set_invalid_field_in_cdb(scst_cmd* cmd, unsigned byte, int bit) { of(cmd).fail_in_cdb(byte, bit); }

void scst_set_invalid_field_in_parm_list(scst_cmd* cmd, unsigned byte, int bit) {
  of(cmd).fail_in_parameters(byte, bit);
}

void scst_cmd_set_sense(scst_cmd* cmd, const uint8_t* sense, unsigned length) {
  if (SenseData* const data = of(cmd).fail_with_status(SCST_STATUS_CHECK_CONDITION)) data->copy({sense, length});
}

scst_cmd* scst_data_buf_get_cmd(const scst_data_buf* buf) { return &of(buf).stream->command(); }
scatterlist* scst_data_buf_get_sg(const scst_data_buf* buf) { return of(buf).memory.sg(); }
int scst_data_buf_get_sg_cnt(const scst_data_buf* buf) { return of(buf).memory.count(); }
unsigned scst_data_buf_get_offset(const scst_data_buf* buf) { return of(buf).offset; }
unsigned scst_data_buf_get_length(const scst_data_buf* buf) { return of(buf).length; }
unsigned scst_data_buf_get_handle(const scst_data_buf* buf) { return of(buf).handle; }

int scst_mgmt_cmd_get_fn(const scst_mgmt_cmd* mcmd) { return of(mcmd).function(); }
