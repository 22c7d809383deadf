/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A target driver and a handler that do as each command's struct io says, and note there what the
 * core did. Sessions 0 and 1 are on one target and session 2 on another. All see two devices, at
 * LUNs 0 and 1; the first has one task set for all of them.
 */
#ifndef SCST_KUNIT_CORE_RIG_H
#define SCST_KUNIT_CORE_RIG_H

#include <linux/scatterlist.h>
#include <linux/seq_file.h>
#include <scsi/scsi_proto.h>
#include <scst/scst.h>

#include "tests/kunit/helpers.h"

#define SESSIONS 3
#define LUNS 2
#define CHUNKS 3
#define CHUNK_BLOCKS 12
#define CHUNK_BYTES (CHUNK_BLOCKS * 512)
#define DISK_BYTES (CHUNKS * CHUNK_BYTES)

/* What has happened to a command. A driver keeps it at those that are also set in io.holds. */
enum event {
	PARSED,
	DATA_WANTED,
	EXECUTING,
	CHUNKS_OFFERED,
	RESPONDING,
	DRIVER_TOLD_OF_ABORT,
	HANDLER_TOLD_OF_ABORT,
	FREED,
};

enum place {
	CALLER,
	OTHER_THREAD,
	SOFTIRQ,
	HARDIRQ
};

struct io {
	int session, lun;
	u8 opcode;
	u8 blocks; /* from LBA 0 */
	enum scst_exec_context context;
	bool streamed;
	unsigned long holds;
	int queue_full; /* so many times, for each callback that may say so */

	struct scst_cmd *cmd;
	unsigned long events;
	enum place parsed_in, executed_in, responded_in;
	bool atomic_in_parse;
	int refusals;
	struct scst_data_buf *chunks[CHUNKS];
	int chunks_offered;
	atomic_t transfers;
	bool aborted;
	u8 status;
	u32 sense;
	u8 data[DISK_BYTES];
};

struct function {
	bool affected_done, done;
	int status;
};

static struct {
	struct task_struct *caller;
	struct scst_tgt *targets[2];
	struct scst_session *sessions[SESSIONS + 1]; /* the last is a test's own */
	struct io *ios[64];
	int io_count;
	struct function functions[8];
	int function_count;
	atomic_t handler_functions;
	bool stall_logins, refuse_logins;
	char proc_text[2][16];
	u8 disk[DISK_BYTES];
} rig;

static inline enum place here(void)
{
	if (in_hardirq())
		return HARDIRQ;
	if (in_serving_softirq())
		return SOFTIRQ;
	return current == rig.caller ? CALLER : OTHER_THREAD;
}

/* Returns whether the driver is to go on. */
static inline bool note(struct io *io, enum event event)
{
	bool held = test_bit(event, &io->holds);

	smp_mb__before_atomic();
	set_bit(event, &io->events);
	return !held;
}

static inline bool saw(struct io *io, enum event event)
{
	return test_bit_acquire(event, &io->events);
}

/* The target driver */

static inline bool is_queue_full(struct io *io)
{
	return io->queue_full && ++io->refusals % (io->queue_full + 1);
}

static inline void deliver_data(struct io *io, enum scst_exec_context context)
{
	sg_copy_from_buffer(scst_cmd_get_sg(io->cmd), scst_cmd_get_sg_cnt(io->cmd), io->data,
			    scst_cmd_get_bufflen(io->cmd));
	scst_rx_data(io->cmd, SCST_RX_STATUS_SUCCESS, context);
}

static inline int rig_rdy_to_xfer(struct scst_cmd *cmd)
{
	struct io *io = scst_cmd_get_tgt_priv(cmd);

	if (is_queue_full(io))
		return SCST_TGT_RES_QUEUE_FULL;
	if (note(io, DATA_WANTED))
		deliver_data(io, SCST_CONTEXT_SAME);
	return SCST_TGT_RES_SUCCESS;
}

static inline void copy_chunk(struct scst_data_buf *buf, u8 *bytes, bool from_chunk)
{
	sg_copy_buffer(scst_data_buf_get_sg(buf), scst_data_buf_get_sg_cnt(buf), bytes, CHUNK_BYTES,
		       0, from_chunk);
}

static inline void move_chunk(struct io *io, struct scst_data_buf *buf)
{
	copy_chunk(buf, io->data + scst_data_buf_get_offset(buf), io->opcode == READ_10);
	scst_data_xfer_done(buf, SCST_RX_STATUS_SUCCESS);
}

/* A read's last chunk travels with the status. */
static inline int chunks_to_offer(struct io *io)
{
	return io->opcode == READ_10 ? CHUNKS - 1 : CHUNKS;
}

static inline int rig_xfer_data(struct scst_cmd *cmd, struct scst_data_buf *buf)
{
	struct io *io = scst_cmd_get_tgt_priv(cmd);
	bool held = test_bit(CHUNKS_OFFERED, &io->holds);

	if (is_queue_full(io))
		return SCST_TGT_RES_QUEUE_FULL;
	WARN_ON(scst_data_buf_get_offset(buf) != io->chunks_offered * CHUNK_BYTES);
	if (++io->chunks_offered == chunks_to_offer(io))
		note(io, CHUNKS_OFFERED);
	if (!held)
		move_chunk(io, buf);
	return SCST_TGT_RES_SUCCESS;
}

static inline int rig_xmit_response(struct scst_cmd *cmd)
{
	struct io *io = scst_cmd_get_tgt_priv(cmd);
	const u8 *sense = scst_cmd_get_sense_buffer(cmd);

	if (is_queue_full(io))
		return SCST_TGT_RES_QUEUE_FULL;
	io->responded_in = here();
	io->aborted = scst_cmd_aborted_on_xmit(cmd);
	io->status = scst_cmd_get_status(cmd);
	if (scst_cmd_get_sense_buffer_len(cmd))
		io->sense = (sense[2] & 0xf) << 16 | sense[12] << 8 | sense[13];
	if (io->aborted)
		scst_set_delivery_status(cmd, SCST_CMD_DELIVERY_ABORTED);
	else if (scst_cmd_get_adjusted_resp_data_len(cmd))
		sg_copy_to_buffer(scst_cmd_get_sg(cmd), scst_cmd_get_sg_cnt(cmd),
				  io->data + scst_cmd_get_resp_data_offset(cmd),
				  scst_cmd_get_adjusted_resp_data_len(cmd));
	if (note(io, RESPONDING))
		scst_tgt_cmd_done(cmd, SCST_CONTEXT_SAME);
	return SCST_TGT_RES_SUCCESS;
}

static inline void rig_driver_abort(struct scst_cmd *cmd)
{
	note(scst_cmd_get_tgt_priv(cmd), DRIVER_TOLD_OF_ABORT);
}

static inline void rig_on_free_cmd(struct scst_cmd *cmd)
{
	note(scst_cmd_get_tgt_priv(cmd), FREED);
}

static inline void rig_affected_cmds_done(struct scst_mgmt_cmd *mcmd)
{
	struct function *function = scst_mgmt_cmd_get_tgt_priv(mcmd);

	WRITE_ONCE(function->affected_done, true);
}

static inline void rig_fn_done(struct scst_mgmt_cmd *mcmd)
{
	struct function *function = scst_mgmt_cmd_get_tgt_priv(mcmd);

	function->status = scst_mgmt_cmd_get_status(mcmd);
	smp_store_release(&function->done, true);
}

/* A registration calls this first, so it is where a test can stop one. */
static inline int rig_transport_id(struct scst_session *sess, uint8_t **transport_id)
{
	eventually(!READ_ONCE(rig.stall_logins));
	return rig.refuse_logins ? -EPERM : 0;
}

static inline int rig_detect(struct scst_tgt_template *tgtt)
{
	rig.targets[0] = scst_register_target(tgtt);
	rig.targets[1] = scst_register_target(tgtt);
	return rig.targets[0] && rig.targets[1] ? 2 : -ENOMEM;
}

static inline int rig_release(struct scst_tgt *tgt)
{
	return 0;
}

static inline int show_text(struct seq_file *seq, int which)
{
	seq_printf(seq, "%d:%s", which, rig.proc_text[which]);
	return 0;
}

static inline int keep_text(const char *text, int length, int which)
{
	return strscpy(rig.proc_text[which], text, sizeof(rig.proc_text[0])) < 0 ? -EINVAL : length;
}

static inline int rig_target_read(struct seq_file *seq, struct scst_tgt *tgt)
{
	return tgt == rig.targets[1] ? show_text(seq, 0) : -ENXIO;
}

static inline int rig_target_write(char *text, char **start, long offset, int length, int *eof,
				   struct scst_tgt *tgt)
{
	return keep_text(text, length, 0);
}

static struct scst_tgt_template rig_driver = {
	.name = "rig",
	.xmit_response_atomic = true,
	.rdy_to_xfer_atomic = true,
	.detect = rig_detect,
	.release = rig_release,
	.rdy_to_xfer = rig_rdy_to_xfer,
	.xfer_data = rig_xfer_data,
	.xmit_response = rig_xmit_response,
	.on_abort_cmd = rig_driver_abort,
	.on_free_cmd = rig_on_free_cmd,
	.task_mgmt_affected_cmds_done = rig_affected_cmds_done,
	.task_mgmt_fn_done = rig_fn_done,
	.get_initiator_port_transport_id = rig_transport_id,
	.read_proc = rig_target_read,
	.write_proc = rig_target_write,
};

/* The handler. Both devices keep their data in rig.disk. */

static inline int rig_attach(struct scst_device *dev)
{
	scst_dev_set_shared_task_set(dev, !strcmp(scst_dev_get_name(dev), "disk0"));
	return 0;
}

static inline int rig_parse(struct scst_cmd *cmd)
{
	struct io *io = scst_cmd_get_tgt_priv(cmd);

	io->parsed_in = here();
	io->atomic_in_parse = scst_cmd_atomic(cmd);
	if (!io->atomic_in_parse)
		might_sleep();
	scst_sbc_generic_parse(cmd);
	if (io->streamed)
		WARN_ON(!scst_cmd_set_streamed(cmd));
	note(io, PARSED);
	return SCST_CMD_STATE_DEFAULT;
}

static inline void end_transfer(struct io *io)
{
	if (atomic_dec_and_test(&io->transfers))
		scst_cmd_done(io->cmd, SCST_CMD_STATE_DEFAULT, scst_estimate_context());
}

static inline void rig_data_xfer_done(struct scst_cmd *cmd, struct scst_data_buf *buf, int status)
{
	struct io *io = scst_cmd_get_tgt_priv(cmd);

	if (io->opcode == WRITE_10 && status == SCST_RX_STATUS_SUCCESS && !scst_cmd_aborted(cmd))
		copy_chunk(buf, rig.disk + scst_data_buf_get_offset(buf), true);
	end_transfer(io);
}

static inline void stream(struct io *io)
{
	int i;

	atomic_set(&io->transfers, 1);
	for (i = 0; i < CHUNKS; i++) {
		io->chunks[i] = scst_alloc_data_buf(io->cmd, CHUNK_BYTES, false);
		if (WARN_ON(!io->chunks[i]))
			break;
		if (io->opcode == READ_10)
			copy_chunk(io->chunks[i], rig.disk + i * CHUNK_BYTES, false);
		if (i == chunks_to_offer(io)) {
			scst_xfer_final_data(io->chunks[i], CHUNK_BYTES);
			break;
		}
		atomic_inc(&io->transfers);
		if (scst_xfer_data(io->chunks[i], CHUNK_BYTES))
			atomic_dec(&io->transfers);
	}
	end_transfer(io);
}

static inline int rig_exec(struct scst_cmd *cmd)
{
	struct io *io = scst_cmd_get_tgt_priv(cmd);

	might_sleep();
	io->executed_in = here();
	if (scst_check_local_events(cmd)) {
		scst_cmd_done(cmd, SCST_CMD_STATE_DEFAULT, SCST_CONTEXT_SAME);
		return SCST_EXEC_COMPLETED;
	}
	if (io->streamed) {
		stream(io);
		return SCST_EXEC_COMPLETED;
	}
	if (io->opcode == READ_10)
		scst_cmd_put_data(cmd, rig.disk, DISK_BYTES);
	if (io->opcode == WRITE_10)
		scst_cmd_get_data(cmd, rig.disk, scst_cmd_get_bufflen(cmd));
	if (note(io, EXECUTING))
		scst_cmd_done(cmd, SCST_CMD_STATE_DEFAULT, SCST_CONTEXT_SAME);
	return SCST_EXEC_COMPLETED;
}

static inline void rig_handler_abort(struct scst_cmd *cmd)
{
	note(scst_cmd_get_tgt_priv(cmd), HANDLER_TOLD_OF_ABORT);
}

static inline int rig_task_mgmt_fn(struct scst_mgmt_cmd *mcmd, struct scst_tgt_dev *tgt_dev)
{
	atomic_inc(&rig.handler_functions);
	return SCST_DEV_TM_NOT_COMPLETED;
}

static inline int rig_handler_read(struct seq_file *seq, struct scst_dev_type *devt)
{
	return show_text(seq, 1);
}

static inline int rig_handler_write(char *text, char **start, long offset, int length, int *eof,
				    struct scst_dev_type *devt)
{
	return keep_text(text, length, 1);
}

static struct scst_dev_type rig_handler = {
	.name = "rig_disk",
	.type = TYPE_DISK,
	.parse_atomic = true,
	.attach = rig_attach,
	.parse = rig_parse,
	.exec = rig_exec,
	.data_xfer_done = rig_data_xfer_done,
	.on_abort_cmd = rig_handler_abort,
	.task_mgmt_fn = rig_task_mgmt_fn,
	.read_proc = rig_handler_read,
	.write_proc = rig_handler_write,
};

/* The initiator */

/* A command that is yet to be submitted, with random data. Its tag is its address. */
static inline struct io *new_io(struct kunit *test, int session, int lun, u8 opcode, u8 blocks)
{
	struct io *io = kunit_kzalloc(test, sizeof(*io), GFP_KERNEL);

	KUNIT_ASSERT_NOT_NULL(test, io);
	KUNIT_ASSERT_LT(test, rig.io_count, ARRAY_SIZE(rig.ios));
	io->session = session;
	io->lun = lun;
	io->opcode = opcode;
	io->blocks = blocks;
	io->context = SCST_CONTEXT_DIRECT;
	get_random_bytes(io->data, sizeof(io->data));
	return rig.ios[rig.io_count++] = io;
}

static inline void submit(void *arg)
{
	struct io *io = arg;
	const u8 lun[8] = { 0, io->lun }, cdb[10] = { io->opcode, [8] = io->blocks };

	io->cmd = scst_rx_cmd(rig.sessions[io->session], lun, sizeof(lun), cdb, sizeof(cdb),
			      io->context != SCST_CONTEXT_DIRECT);
	if (WARN_ON(!io->cmd))
		return;
	scst_cmd_set_tgt_priv(io->cmd, io);
	scst_cmd_set_tag(io->cmd, (uintptr_t)io);
	scst_cmd_set_queue_type(io->cmd, SCST_CMD_QUEUE_SIMPLE);
	scst_cmd_init_done(io->cmd, io->context);
}

static inline void await(struct kunit *test, struct io *io, enum event event)
{
	KUNIT_ASSERT_TRUE_MSG(test, eventually(saw(io, event)), "event %d; seen %#lx, sense %06x",
			      event, io->events, io->sense);
}

static inline void submit_and_hold(struct kunit *test, struct io *io, enum event event)
{
	set_bit(event, &io->holds);
	submit(io);
	await(test, io, event);
}

/* Lets a command go on, if a driver is keeping it at this event. */
static inline void let_go(struct io *io, enum event event, enum scst_exec_context context)
{
	int i;

	if (!test_and_clear_bit(event, &io->holds) || !saw(io, event))
		return;
	if (event == DATA_WANTED)
		deliver_data(io, context);
	if (event == EXECUTING)
		scst_cmd_done(io->cmd, SCST_CMD_STATE_DEFAULT, context);
	for (i = 0; event == CHUNKS_OFFERED && i < chunks_to_offer(io); i++)
		move_chunk(io, io->chunks[i]);
	if (event == RESPONDING)
		scst_tgt_cmd_done(io->cmd, context);
}

static inline void expect_good(struct kunit *test, struct io *io)
{
	await(test, io, FREED);
	KUNIT_EXPECT_TRUE(test, saw(io, RESPONDING) && !io->aborted);
	KUNIT_EXPECT_EQ(test, io->status, SCST_STATUS_GOOD);
	KUNIT_EXPECT_EQ(test, memcmp(io->data, rig.disk, io->blocks * 512), 0);
}

/* Returns the unit attention that a nexus had, or 0. */
static inline u32 take_attention(struct kunit *test, int session, int lun)
{
	struct io *io = new_io(test, session, lun, TEST_UNIT_READY, 0);

	submit(io);
	await(test, io, FREED);
	return io->sense;
}

/* @io names the session, the LUN and the task. From any context. */
static inline struct function *request(int fn, struct io *io)
{
	struct function *function = &rig.functions[rig.function_count++];
	struct scst_session *session = rig.sessions[io->session];
	const u8 lun[8] = { 0, io->lun };

	if (fn == SCST_ABORT_TASK)
		WARN_ON(scst_rx_mgmt_fn_tag(session, fn, (uintptr_t)io, true, function));
	else
		WARN_ON(scst_rx_mgmt_fn_lun(session, fn, lun, sizeof(lun), true, function));
	return function;
}

static inline int await_function(struct kunit *test, struct function *function)
{
	KUNIT_ASSERT_TRUE(test, eventually(smp_load_acquire(&function->done)));
	return function->status;
}

/* Functions advance in order, so once a later one has ended, each has gone as far as it can. */
static inline void let_functions_advance(struct kunit *test)
{
	struct io *unknown = new_io(test, 2, 0, TEST_UNIT_READY, 0);

	KUNIT_EXPECT_EQ(test, await_function(test, request(SCST_ABORT_TASK, unknown)),
			SCST_MGMT_STATUS_TASK_NOT_EXIST);
}

static inline int rig_init(struct kunit *test)
{
	char path[48], text[16];
	int i, lun;

	memset(&rig, 0, sizeof(rig));
	rig.caller = current;
	get_random_bytes(rig.disk, sizeof(rig.disk));
	KUNIT_ASSERT_EQ(test, scst_register_dev_driver(&rig_handler), 0);
	KUNIT_ASSERT_EQ(test, scst_register_target_template(&rig_driver), 0);
	for (lun = 0; lun < LUNS; lun++) {
		snprintf(text, sizeof(text), "disk%d", lun);
		KUNIT_ASSERT_GT(test, scst_register_virtual_device(&rig_handler, text), 0);
		snprintf(text, sizeof(text), "add disk%d %d", lun, lun);
		for (i = 0; i < ARRAY_SIZE(rig.targets); i++) {
			snprintf(path, sizeof(path), "targets/rig/rig_%d/luns/mgmt", i);
			KUNIT_ASSERT_EQ(test, scst_config_write(path, text, NULL), 0);
		}
	}
	for (i = 0; i < SESSIONS; i++) {
		snprintf(text, sizeof(text), "initiator%d", i);
		rig.sessions[i] =
			scst_register_session(rig.targets[i / 2], false, text, NULL, NULL, NULL);
		KUNIT_ASSERT_NOT_NULL(test, rig.sessions[i]);
		for (lun = 0; lun < LUNS; lun++)
			KUNIT_ASSERT_EQ(test, take_attention(test, i, lun),
					SCST_SENSE_POWER_ON_OR_RESET);
	}
	return 0;
}

static inline void rig_exit(struct kunit *test)
{
	int i, event;

	/* After a failed assertion, things may still be held. */
	WRITE_ONCE(rig.stall_logins, false);
	for (i = 0; i < rig.io_count; i++)
		for (event = DATA_WANTED; event <= RESPONDING; event++)
			let_go(rig.ios[i], event, SCST_CONTEXT_DIRECT);
	for (i = 0; i < ARRAY_SIZE(rig.sessions); i++)
		if (rig.sessions[i])
			scst_unregister_session(rig.sessions[i], true, NULL);
	scst_unregister_target_template(&rig_driver);
	scst_unregister_dev_driver(&rig_handler);
	for (i = 0; i < rig.io_count; i++)
		KUNIT_EXPECT_TRUE(test, !rig.ios[i]->cmd || saw(rig.ios[i], FREED));
}

#endif
