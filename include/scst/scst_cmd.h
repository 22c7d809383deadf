/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Commands, as both kinds of driver see them. Only scst_cmd_abort() sleeps. Only the side that the
 * core last gave a command to may change it.
 */
#ifndef SCST_CMD_H
#define SCST_CMD_H

#include <scst/scst_const.h>
#include <scst/scst_types.h>

SCST_BEGIN_DECLS

/* The cheapest context that is safe for a caller that does not know where it runs. */
enum scst_exec_context scst_estimate_context(void);

/* Whether the running callback is forbidden to sleep. */
bool scst_cmd_atomic(const struct scst_cmd *cmd);
bool scst_cmd_aborted(const struct scst_cmd *cmd);
/* Whether a cap is delaying it. It should then keep no other LUN's command out of the transport. */
bool scst_cmd_waits_for_cap(const struct scst_cmd *cmd);
/* Whether the handler has had it for longer than the device's overdue_timeout, without progress. */
bool scst_cmd_overdue(const struct scst_cmd *cmd);
/*
 * Aborts a command that the caller has, as ABORT TASK would. It ends with @sense, or with
 * SCST_SENSE_NONE without a status. This one sleeps, and calls both drivers' on_abort_cmd().
 */
void scst_cmd_abort(struct scst_cmd *cmd, uint32_t sense);

struct scst_session *scst_cmd_get_session(const struct scst_cmd *cmd);
uint64_t scst_cmd_get_tag(const struct scst_cmd *cmd);
unsigned int scst_cmd_get_lun(const struct scst_cmd *cmd);
enum scst_cmd_queue_type scst_cmd_get_queue_type(const struct scst_cmd *cmd);
/* The transport's hints, which the core only passes on: see scst_cmd_set_hints(). */
unsigned int scst_cmd_get_priority(const struct scst_cmd *cmd);
bool scst_cmd_port_is_loaded(const struct scst_cmd *cmd);
/* No two sessions have the same, until the core is unloaded. Never 0. */
uint64_t scst_sess_get_id(const struct scst_session *sess);
/* At least 16 bytes can be read, whatever the length. */
const uint8_t *scst_cmd_get_cdb(const struct scst_cmd *cmd);
unsigned int scst_cmd_get_cdb_len(const struct scst_cmd *cmd);

/* The transfer, as parsed. A write's length never exceeds what the initiator said that it would
 * send. */
enum scst_data_direction scst_cmd_get_data_direction(const struct scst_cmd *cmd);
unsigned int scst_cmd_get_bufflen(const struct scst_cmd *cmd);
/* NULL when there is no buffer: the command has no data, is streamed, or has failed. */
struct scatterlist *scst_cmd_get_sg(const struct scst_cmd *cmd);
int scst_cmd_get_sg_cnt(const struct scst_cmd *cmd);

/* For alloc_data_buf(). The driver frees @sg in on_free_cmd(). */
bool scst_cmd_get_data_buf_alloced(const struct scst_cmd *cmd);
void scst_cmd_set_data_buf(struct scst_cmd *cmd, struct scatterlist *sg, int sg_cnt);

/* The bytes of the buffer that go to the initiator: all of it for a good read, unless the handler
 * says less. */
unsigned int scst_cmd_get_resp_data_len(const struct scst_cmd *cmd);
void scst_set_resp_data_len(struct scst_cmd *cmd, unsigned int length);

uint8_t scst_cmd_get_status(const struct scst_cmd *cmd);
const uint8_t *scst_cmd_get_sense_buffer(const struct scst_cmd *cmd);
unsigned int scst_cmd_get_sense_buffer_len(const struct scst_cmd *cmd);

/*
 * Each of these fails the command, and sends no data unless scst_set_resp_data_len() follows. The
 * first failure stands.
 */
void scst_set_cmd_error_status(struct scst_cmd *cmd, uint8_t status);
void scst_set_cmd_error(struct scst_cmd *cmd, uint32_t sense);
/* With the INFORMATION field, which the fixed format leaves out if it needs more than 32 bits. */
void scst_set_cmd_error_and_inf(struct scst_cmd *cmd, uint32_t sense, uint64_t information);
/* With a field pointer. @bit is the field's highest, or -1 for whole bytes. */
void scst_set_invalid_field_in_cdb(struct scst_cmd *cmd, unsigned int byte, int bit);
void scst_set_invalid_field_in_parm_list(struct scst_cmd *cmd, unsigned int byte, int bit);
/* With sense data from elsewhere. */
void scst_cmd_set_sense(struct scst_cmd *cmd, const uint8_t *sense, unsigned int length);

/* One buffer of a streamed command. */
struct scst_cmd *scst_data_buf_get_cmd(const struct scst_data_buf *buf);
struct scatterlist *scst_data_buf_get_sg(const struct scst_data_buf *buf);
int scst_data_buf_get_sg_cnt(const struct scst_data_buf *buf);
/* The part of the command's data that its latest transfer covers. It starts at the buffer's first
 * byte. */
unsigned int scst_data_buf_get_offset(const struct scst_data_buf *buf);
unsigned int scst_data_buf_get_length(const struct scst_data_buf *buf);
/* Below SCST_MAX_DATA_BUFS, and unique among the command's buffers: an index for a driver's own
 * state. */
unsigned int scst_data_buf_get_handle(const struct scst_data_buf *buf);

int scst_mgmt_cmd_get_fn(const struct scst_mgmt_cmd *mcmd);

SCST_END_DECLS

#endif
