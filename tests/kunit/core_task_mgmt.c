// SPDX-License-Identifier: GPL-2.0
/* Task management in scst.ko, through the driver API. */
#include "tests/kunit/core_rig.h"

#define NEXUSES (SESSIONS * LUNS)

/*
 * Session 0 asks for the function at LUN 0, while every nexus has a command in the handler and
 * its own has a second. The strings have a letter for each nexus, by session and then LUN.
 */
struct scope {
	int fn;
	const char *aborted; /* and then that second command */
	const char *told;
	u32 attention;
	int handler_calls;
};

static void check_scope(struct kunit *test, struct scope scope)
{
	struct io *ios[NEXUSES + 1];
	struct function *function;
	int i;

	for (i = 0; i < ARRAY_SIZE(ios); i++) {
		ios[i] = new_io(test, i % NEXUSES / LUNS, i % LUNS, READ_10, 1);
		submit_and_hold(test, ios[i], EXECUTING);
	}
	function = request(scope.fn, ios[0]);
	let_functions_advance(test);
	KUNIT_EXPECT_EQ(test, function->affected_done, !strchr(scope.aborted, 'x'));

	for (i = 0; i < ARRAY_SIZE(ios); i++) {
		bool aborted = scope.aborted[i] == 'x';

		let_go(ios[i], EXECUTING, SCST_CONTEXT_DIRECT);
		await(test, ios[i], FREED);
		KUNIT_EXPECT_EQ_MSG(test, ios[i]->aborted, aborted, "command %d", i);
		KUNIT_EXPECT_EQ(test, saw(ios[i], HANDLER_TOLD_OF_ABORT), aborted);
		KUNIT_EXPECT_EQ(test, saw(ios[i], DRIVER_TOLD_OF_ABORT), aborted);
	}
	KUNIT_EXPECT_EQ(test, await_function(test, function), SCST_MGMT_STATUS_SUCCESS);
	KUNIT_EXPECT_EQ(test, atomic_read(&rig.handler_functions), scope.handler_calls);
	for (i = 0; i < NEXUSES; i++)
		KUNIT_EXPECT_EQ_MSG(test, take_attention(test, i / LUNS, i % LUNS),
				    scope.told[i] == 'x' ? scope.attention : 0, "nexus %d", i);
}

static void abort_task(struct kunit *test)
{
	check_scope(test, (struct scope){ SCST_ABORT_TASK, "x......", "......", 0, 1 });
}

static void abort_task_set(struct kunit *test)
{
	check_scope(test, (struct scope){ SCST_ABORT_TASK_SET, "x.....x", "......", 0, 1 });
}

static void clear_aca(struct kunit *test)
{
	check_scope(test, (struct scope){ SCST_CLEAR_ACA, ".......", "......", 0, 1 });
}

static void clear_task_set(struct kunit *test)
{
	check_scope(test, (struct scope){ SCST_CLEAR_TASK_SET, "x.x.x.x", "..x.x.",
					  SCST_SENSE_CLEARED_BY_ANOTHER_INITIATOR, 1 });
}

static void lun_reset(struct kunit *test)
{
	check_scope(test,
		    (struct scope){ SCST_LUN_RESET, "x.x.x.x", "x.x.x.", SCST_SENSE_LUN_RESET, 1 });
}

static void target_reset(struct kunit *test)
{
	check_scope(test, (struct scope){ SCST_TARGET_RESET, "xxxxxxx", "xxxxxx",
					  SCST_SENSE_TARGET_RESET, 2 });
}

static void nexus_loss_sess(struct kunit *test)
{
	check_scope(test, (struct scope){ SCST_NEXUS_LOSS_SESS, "xx....x", "xx....",
					  SCST_SENSE_NEXUS_LOSS, 2 });
}

static void abort_all_tasks_sess(struct kunit *test)
{
	check_scope(test, (struct scope){ SCST_ABORT_ALL_TASKS_SESS, "xx....x", "......", 0, 2 });
}

static void nexus_loss(struct kunit *test)
{
	check_scope(test, (struct scope){ SCST_NEXUS_LOSS, "xxxx..x", "xxxx..",
					  SCST_SENSE_NEXUS_LOSS, 2 });
}

static void abort_all_tasks(struct kunit *test)
{
	check_scope(test, (struct scope){ SCST_ABORT_ALL_TASKS, "xxxx..x", "......", 0, 2 });
}

static void request_abort(void *io)
{
	request(SCST_ABORT_TASK, io);
}

static struct function *abort_from_interrupt(struct kunit *test, struct io *io)
{
	struct function *function = &rig.functions[rig.function_count];

	call_in_interrupt(request_abort, io);
	await(test, io, DRIVER_TOLD_OF_ABORT);
	let_functions_advance(test);
	return function;
}

static void an_abort_waits_for_the_handler_and_then_the_driver(struct kunit *test)
{
	struct io *io = new_io(test, 0, 0, WRITE_10, 8);
	struct function *function;

	io->holds = BIT(RESPONDING);
	submit_and_hold(test, io, EXECUTING);
	function = abort_from_interrupt(test, io);
	KUNIT_EXPECT_FALSE(test, function->affected_done || saw(io, RESPONDING));

	let_go(io, EXECUTING, SCST_CONTEXT_TASKLET);
	await(test, io, RESPONDING);
	let_functions_advance(test);
	KUNIT_EXPECT_TRUE(test, io->aborted && function->affected_done);
	KUNIT_EXPECT_FALSE(test, function->done || saw(io, FREED));

	let_go(io, RESPONDING, SCST_CONTEXT_TASKLET);
	KUNIT_EXPECT_EQ(test, await_function(test, function), SCST_MGMT_STATUS_SUCCESS);
}

static void data_that_comes_after_an_abort_is_not_written(struct kunit *test)
{
	struct io *io = new_io(test, 0, 0, WRITE_10, 8);
	struct function *function;

	submit_and_hold(test, io, DATA_WANTED);
	function = abort_from_interrupt(test, io);
	KUNIT_EXPECT_TRUE(test, function->affected_done && !function->done);
	let_go(io, DATA_WANTED, SCST_CONTEXT_DIRECT);
	KUNIT_EXPECT_EQ(test, await_function(test, function), SCST_MGMT_STATUS_SUCCESS);
	KUNIT_EXPECT_TRUE(test, io->aborted && !saw(io, EXECUTING));
}

static void an_aborted_stream_keeps_its_buffers_until_they_are_back(struct kunit *test)
{
	struct io *io = new_io(test, 0, 0, WRITE_10, CHUNKS * CHUNK_BLOCKS);
	struct function *function;

	io->streamed = true;
	submit_and_hold(test, io, CHUNKS_OFFERED);
	function = abort_from_interrupt(test, io);
	KUNIT_EXPECT_FALSE(test, function->affected_done || saw(io, RESPONDING));
	let_go(io, CHUNKS_OFFERED, SCST_CONTEXT_DIRECT);
	KUNIT_EXPECT_EQ(test, await_function(test, function), SCST_MGMT_STATUS_SUCCESS);
	KUNIT_EXPECT_TRUE(test, io->aborted);
}

static void a_reset_holds_back_later_commands_of_its_lun_only(struct kunit *test)
{
	struct io *stuck = new_io(test, 0, 0, WRITE_10, 1);
	struct io *later = new_io(test, 1, 0, READ_10, 1);
	struct io *elsewhere = new_io(test, 1, 1, READ_10, 1);
	struct function *function;

	submit_and_hold(test, stuck, EXECUTING);
	function = request(SCST_LUN_RESET, stuck);
	let_functions_advance(test);
	submit(later);
	submit(elsewhere);
	expect_good(test, elsewhere);
	KUNIT_EXPECT_FALSE(test, saw(later, EXECUTING) || saw(later, RESPONDING));

	let_go(stuck, EXECUTING, SCST_CONTEXT_DIRECT);
	KUNIT_EXPECT_EQ(test, await_function(test, function), SCST_MGMT_STATUS_SUCCESS);
	await(test, later, FREED);
	KUNIT_EXPECT_EQ(test, later->sense, SCST_SENSE_LUN_RESET);
}

static void an_unknown_lun_or_function_is_reported(struct kunit *test)
{
	struct io *nowhere = new_io(test, 0, 9, TEST_UNIT_READY, 0);

	KUNIT_EXPECT_EQ(test, await_function(test, request(SCST_LUN_RESET, nowhere)),
			SCST_MGMT_STATUS_LUN_NOT_EXIST);
	KUNIT_EXPECT_EQ(test, await_function(test, request(99, nowhere)),
			SCST_MGMT_STATUS_FN_NOT_SUPPORTED);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(abort_task),
	KUNIT_CASE(abort_task_set),
	KUNIT_CASE(clear_aca),
	KUNIT_CASE(clear_task_set),
	KUNIT_CASE(lun_reset),
	KUNIT_CASE(target_reset),
	KUNIT_CASE(nexus_loss_sess),
	KUNIT_CASE(abort_all_tasks_sess),
	KUNIT_CASE(nexus_loss),
	KUNIT_CASE(abort_all_tasks),
	KUNIT_CASE(an_abort_waits_for_the_handler_and_then_the_driver),
	KUNIT_CASE(data_that_comes_after_an_abort_is_not_written),
	KUNIT_CASE(an_aborted_stream_keeps_its_buffers_until_they_are_back),
	KUNIT_CASE(a_reset_holds_back_later_commands_of_its_lun_only),
	KUNIT_CASE(an_unknown_lun_or_function_is_reported),
	{},
};

static struct kunit_suite suite = {
	.name = "core_task_mgmt",
	.init = rig_init,
	.exit = rig_exit,
	.test_cases = cases,
};
kunit_test_suite(suite);

MODULE_DESCRIPTION("Tests of task management in SCST's core");
MODULE_LICENSE("GPL");
