// SPDX-License-Identifier: GPL-2.0
/* Commands and sessions in scst.ko, through the driver API, in the kernel's real contexts. */
#include "tests/kunit/core_rig.h"

static void direct_commands_run_to_completion_in_the_caller(struct kunit *test)
{
	struct io *ios[] = { new_io(test, 0, 0, WRITE_10, 17), new_io(test, 2, 1, READ_10, 36) };
	int i;

	for (i = 0; i < ARRAY_SIZE(ios); i++) {
		submit(ios[i]);
		KUNIT_EXPECT_TRUE(test, saw(ios[i], FREED));
		expect_good(test, ios[i]);
		KUNIT_EXPECT_EQ(test, ios[i]->parsed_in, CALLER);
		KUNIT_EXPECT_EQ(test, ios[i]->executed_in, CALLER);
		KUNIT_EXPECT_EQ(test, ios[i]->responded_in, CALLER);
	}
}

static void an_interrupt_can_submit_in_each_context(struct kunit *test)
{
	static const struct {
		enum scst_exec_context context;
		enum place place;
	} rows[] = {
		{ SCST_CONTEXT_DIRECT_ATOMIC, HARDIRQ },
		{ SCST_CONTEXT_TASKLET, SOFTIRQ },
		{ SCST_CONTEXT_THREAD, OTHER_THREAD },
	};
	int i;

	for (i = 0; i < 2 * ARRAY_SIZE(rows); i++) {
		struct io *io = new_io(test, 0, 0, i % 2 ? READ_10 : WRITE_10, 1 + 7 * i);

		io->context = rows[i / 2].context;
		call_in_interrupt(submit, io);
		expect_good(test, io);
		KUNIT_EXPECT_EQ(test, io->parsed_in, rows[i / 2].place);
		KUNIT_EXPECT_EQ(test, io->atomic_in_parse, rows[i / 2].place != OTHER_THREAD);
		KUNIT_EXPECT_EQ(test, io->executed_in, OTHER_THREAD);
	}
}

struct step {
	struct io *io;
	enum event event;
	enum scst_exec_context context; /* SCST_CONTEXT_SAME asks for the core's estimate */
};

static void take_step(void *arg)
{
	struct step *step = arg;

	let_go(step->io, step->event,
	       step->context == SCST_CONTEXT_SAME ? scst_estimate_context() : step->context);
}

static void an_interrupt_can_complete_each_phase(struct kunit *test)
{
	static const enum event phases[] = { DATA_WANTED, EXECUTING, RESPONDING };
	static const struct {
		enum scst_exec_context context;
		enum place place;
	} rows[] = {
		{ SCST_CONTEXT_DIRECT_ATOMIC, HARDIRQ },
		{ SCST_CONTEXT_TASKLET, SOFTIRQ },
		{ SCST_CONTEXT_THREAD, OTHER_THREAD },
		{ SCST_CONTEXT_SAME, SOFTIRQ },
	};
	int i, phase;

	for (i = 0; i < ARRAY_SIZE(rows); i++) {
		struct step step = { new_io(test, 0, 0, WRITE_10, 9), .context = rows[i].context };

		step.io->holds = BIT(DATA_WANTED) | BIT(EXECUTING) | BIT(RESPONDING);
		submit(step.io);
		for (phase = 0; phase < ARRAY_SIZE(phases); phase++) {
			step.event = phases[phase];
			await(test, step.io, step.event);
			call_in_interrupt(take_step, &step);
		}
		expect_good(test, step.io);
		KUNIT_EXPECT_EQ(test, step.io->responded_in, rows[i].place);
	}
}

struct login {
	struct io *ios[2];
	int result; /* 1 until it is known */
	bool commands_had_begun;
};

static void logged_in(struct scst_session *sess, void *data, int result)
{
	struct login *login = data;

	might_sleep();
	login->commands_had_begun = login->ios[0]->events || login->ios[1]->events;
	login->result = result;
}

static void log_in_and_submit(void *arg)
{
	struct login *login = arg;

	rig.sessions[SESSIONS] =
		scst_register_session(rig.targets[0], true, "late", NULL, login, logged_in);
	if (!rig.sessions[SESSIONS])
		return;
	submit(login->ios[0]);
	submit(login->ios[1]);
}

static struct login *log_in_from_interrupt(struct kunit *test)
{
	struct login *login = kunit_kzalloc(test, sizeof(*login), GFP_KERNEL);
	struct function *function;
	int i;

	KUNIT_ASSERT_NOT_NULL(test, login);
	login->result = 1;
	for (i = 0; i < 2; i++) {
		login->ios[i] = new_io(test, SESSIONS, 0, TEST_UNIT_READY, 0);
		login->ios[i]->context = SCST_CONTEXT_DIRECT_ATOMIC;
	}
	rig.stall_logins = true;
	call_in_interrupt(log_in_and_submit, login);
	KUNIT_ASSERT_NOT_NULL(test, rig.sessions[SESSIONS]);
	function = request(SCST_CLEAR_ACA, login->ios[0]);
	let_functions_advance(test);
	KUNIT_EXPECT_FALSE(test, function->done);

	WRITE_ONCE(rig.stall_logins, false);
	await_function(test, function);
	await(test, login->ios[0], FREED);
	await(test, login->ios[1], FREED);
	KUNIT_EXPECT_FALSE(test, login->commands_had_begun);
	return login;
}

static void commands_wait_for_a_registration_from_an_interrupt(struct kunit *test)
{
	struct login *login = log_in_from_interrupt(test);

	KUNIT_EXPECT_EQ(test, login->result, 0);
	KUNIT_EXPECT_EQ(test, login->ios[0]->sense, SCST_SENSE_POWER_ON_OR_RESET);
	expect_good(test, login->ios[1]);
}

static void they_get_busy_if_it_fails(struct kunit *test)
{
	struct login *login;

	rig.refuse_logins = true;
	login = log_in_from_interrupt(test);
	KUNIT_EXPECT_EQ(test, login->result, -EPERM);
	KUNIT_EXPECT_EQ(test, login->ios[0]->status, SCST_STATUS_BUSY);
	KUNIT_EXPECT_EQ(test, login->ios[1]->status, SCST_STATUS_BUSY);
}

static struct io *last_command;
static int logout_result; /* 1 if that command had been freed, -1 if not */

static void logged_out(struct scst_session *sess)
{
	might_sleep();
	WRITE_ONCE(logout_result, saw(last_command, FREED) ? 1 : -1);
}

static void log_out(void *unused)
{
	scst_unregister_session(xchg(&rig.sessions[0], NULL), false, logged_out);
}

static void a_session_ends_after_its_last_command(struct kunit *test)
{
	last_command = new_io(test, 0, 0, READ_10, 8);
	submit_and_hold(test, last_command, EXECUTING);
	call_in_interrupt(log_out, NULL);
	let_functions_advance(test);
	let_go(last_command, EXECUTING, SCST_CONTEXT_THREAD);
	expect_good(test, last_command);
	KUNIT_EXPECT_TRUE(test, eventually(READ_ONCE(logout_result)));
	KUNIT_EXPECT_EQ(test, logout_result, 1);
}

static void a_full_queue_is_tried_again(struct kunit *test)
{
	struct io *io = new_io(test, 0, 0, WRITE_10, 20);

	io->queue_full = 3;
	io->context = SCST_CONTEXT_TASKLET;
	call_in_interrupt(submit, io);
	expect_good(test, io);
	KUNIT_EXPECT_EQ(test, io->refusals, 2 * (3 + 1));
}

static struct io *new_stream(struct kunit *test, u8 opcode)
{
	struct io *io = new_io(test, 0, 0, opcode, CHUNKS * CHUNK_BLOCKS);

	io->streamed = true;
	return io;
}

static void a_stream_has_several_buffers_under_way(struct kunit *test)
{
	int i;

	for (i = 0; i < 2; i++) {
		struct step step = { new_stream(test, i ? READ_10 : WRITE_10), CHUNKS_OFFERED };

		submit_and_hold(test, step.io, CHUNKS_OFFERED);
		KUNIT_EXPECT_FALSE(test, saw(step.io, DATA_WANTED) || saw(step.io, RESPONDING));
		call_in_interrupt(take_step, &step);
		expect_good(test, step.io);
	}
}

static void a_stream_keeps_its_order_through_a_full_queue(struct kunit *test)
{
	int i;

	for (i = 0; i < 2; i++) {
		struct io *io = new_stream(test, i ? READ_10 : WRITE_10);

		io->queue_full = 2;
		submit(io);
		expect_good(test, io);
		KUNIT_EXPECT_EQ(test, io->chunks_offered, chunks_to_offer(io));
	}
}

static void a_failed_transfer_gives_the_drivers_sense(struct kunit *test)
{
	struct io *io = new_stream(test, WRITE_10);

	submit_and_hold(test, io, CHUNKS_OFFERED);
	io->holds = 0;
	move_chunk(io, io->chunks[0]);
	scst_data_buf_set_error(io->chunks[1], SCST_SENSE_PROTOCOL_CRC_ERROR);
	scst_data_xfer_done(io->chunks[1], SCST_RX_STATUS_ERROR_SENSE_SET);
	scst_data_xfer_done(io->chunks[2], SCST_RX_STATUS_ERROR);
	await(test, io, FREED);
	KUNIT_EXPECT_EQ(test, io->sense, SCST_SENSE_PROTOCOL_CRC_ERROR);
}

static void proc_files_reach_both_drivers(struct kunit *test)
{
	KUNIT_EXPECT_TRUE(
		test, shell("cd /proc/scsi_tgt/rig && printf port >1 && [[ $(<1) == 0:port ]]"));
	KUNIT_EXPECT_TRUE(test, shell("cd /proc/scsi_tgt/rig_disk && printf disk >rig_disk && "
				      "[[ $(<rig_disk) == 1:disk ]]"));
	KUNIT_EXPECT_STREQ(test, rig.proc_text[0], "port");
	KUNIT_EXPECT_STREQ(test, rig.proc_text[1], "disk");
	/* Errors reach the process. */
	KUNIT_EXPECT_TRUE(test, shell("cat /proc/scsi_tgt/rig/0 2>&1 | grep -q 'No such device'"));
	KUNIT_EXPECT_FALSE(test, shell("printf %020d 0 >/proc/scsi_tgt/rig/1"));
}

static struct kunit_case cases[] = {
	KUNIT_CASE(direct_commands_run_to_completion_in_the_caller),
	KUNIT_CASE(an_interrupt_can_submit_in_each_context),
	KUNIT_CASE(an_interrupt_can_complete_each_phase),
	KUNIT_CASE(commands_wait_for_a_registration_from_an_interrupt),
	KUNIT_CASE(they_get_busy_if_it_fails),
	KUNIT_CASE(a_session_ends_after_its_last_command),
	KUNIT_CASE(a_full_queue_is_tried_again),
	KUNIT_CASE(a_stream_has_several_buffers_under_way),
	KUNIT_CASE(a_stream_keeps_its_order_through_a_full_queue),
	KUNIT_CASE(a_failed_transfer_gives_the_drivers_sense),
	KUNIT_CASE(proc_files_reach_both_drivers),
	{},
};

static struct kunit_suite suite = {
	.name = "core_commands",
	.init = rig_init,
	.exit = rig_exit,
	.test_cases = cases,
};
kunit_test_suite(suite);

MODULE_DESCRIPTION("Tests of commands and sessions in SCST's core");
MODULE_LICENSE("GPL");
