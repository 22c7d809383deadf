// SPDX-License-Identifier: GPL-2.0
/* The kernel's form of core/os/os.h. */
#include <linux/mm.h>
#include <linux/scatterlist.h>
#include <linux/sched/signal.h>
#include <linux/sizes.h>

#include "core/os/os.h"
#include "tests/kunit/helpers.h"

/* What a function saw of the place where it ran. */
struct witness {
	atomic_t runs;
	const void *task;
	u64 task_id;
	bool hard_interrupt;
	bool softirq;
};

static void witness(void *arg)
{
	struct witness *seen = arg;

	seen->task = os_current_task();
	seen->task_id = os_current_task_id();
	seen->hard_interrupt = os_in_hard_interrupt();
	seen->softirq = in_serving_softirq();
	atomic_inc_return(&seen->runs);
}

static bool has_run(void *arg)
{
	struct witness *seen = arg;

	return atomic_read(&seen->runs) != 0;
}

static void memory_is_cleared_aligned_and_counted(struct kunit *test)
{
	static const size_t sizes[] = { 1, 24, 512, 1536, PAGE_SIZE + 1, SZ_8M };
	size_t i;

	for (i = 0; i < ARRAY_SIZE(sizes); i++) {
		void *memory = os_alloc(sizes[i], OS_MAY_SLEEP);

		KUNIT_ASSERT_NOT_NULL(test, memory);
		KUNIT_EXPECT_NULL(test, memchr_inv(memory, 0, sizes[i]));
		KUNIT_EXPECT_TRUE(test, IS_ALIGNED((uintptr_t)memory, sizes[i] % 512 ? 8 : 64));
		KUNIT_EXPECT_EQ(test, os_outstanding_allocations(), 1);
		memset(memory, 0xff, sizes[i]);
		os_free(memory);
	}
	os_free(NULL);
	KUNIT_EXPECT_NULL(test, os_alloc(SZ_1G, OS_ATOMIC));
	KUNIT_EXPECT_EQ(test, os_outstanding_allocations(), 0);
}

static void allocate_and_free(void *succeeded)
{
	void *memory = os_alloc(2 * PAGE_SIZE, OS_ATOMIC);

	*(bool *)succeeded = memory;
	os_free(memory);
}

static void an_interrupt_can_allocate(struct kunit *test)
{
	bool succeeded = false;

	call_in_interrupt(allocate_and_free, &succeeded);
	KUNIT_EXPECT_TRUE(test, succeeded);
	KUNIT_EXPECT_FALSE(test, gfpflags_allow_blocking(os_gfp(OS_ATOMIC)));
	KUNIT_EXPECT_TRUE(test, gfpflags_allow_blocking(os_gfp(OS_MAY_SLEEP)));
	KUNIT_EXPECT_TRUE(test, os_gfp_dma(os_gfp(OS_ATOMIC)) & GFP_DMA);
}

static void a_walk_follows_a_chain_to_the_end_mark(struct kunit *test)
{
	u8 *bytes = kunit_kzalloc(test, 100, GFP_KERNEL);
	struct scatterlist first[2], second[3], *next = first;
	struct os_segment segment;

	KUNIT_ASSERT_NOT_NULL(test, bytes);
	sg_init_table(first, ARRAY_SIZE(first));
	sg_init_table(second, ARRAY_SIZE(second));
	sg_set_buf(&first[0], bytes + 3, 7);
	sg_set_buf(&second[0], bytes + 50, 9);
	sg_chain(first, ARRAY_SIZE(first), second);
	sg_mark_end(&second[0]);

	segment = os_sg_take(&next);
	KUNIT_EXPECT_PTR_EQ(test, segment.data, bytes + 3);
	KUNIT_EXPECT_EQ(test, segment.length, 7);
	KUNIT_ASSERT_PTR_EQ(test, next, &second[0]);
	segment = os_sg_take(&next);
	KUNIT_EXPECT_PTR_EQ(test, segment.data, bytes + 50);
	KUNIT_EXPECT_EQ(test, segment.length, 9);
	KUNIT_EXPECT_NULL(test, next);
}

/* Lockdep would report recursion if the two shared a class. */
static void spinlocks_nest_and_keep_interrupts_off(struct kunit *test)
{
	static struct os_lock_class outer_class = { "test.outer" }, inner_class = { "test.inner" };
	struct os_spinlock outer, inner;
	unsigned long saved;
	bool off_inside;

	os_spin_init(&outer, &outer_class);
	os_spin_init(&inner, &inner_class);
	saved = os_spin_lock(&outer);
	os_spin_unlock(&inner, os_spin_lock(&inner));
	off_inside = os_in_hard_interrupt();
	os_spin_unlock(&outer, saved);
	KUNIT_EXPECT_TRUE(test, off_inside);
	KUNIT_EXPECT_FALSE(test, os_in_hard_interrupt());
	KUNIT_EXPECT_TRUE(test, debug_locks);
}

#define ROUNDS 10

struct shared_count {
	struct os_mutex mutex;
	int count;
};

static void count_slowly(void *arg)
{
	struct shared_count *shared = arg;
	int round, before;

	for (round = 0; round < ROUNDS; round++) {
		os_mutex_lock(&shared->mutex);
		before = shared->count;
		msleep(1);
		shared->count = before + 1;
		os_mutex_unlock(&shared->mutex);
		os_relax();
	}
}

static void a_mutex_excludes_other_threads(struct kunit *test)
{
	static struct os_lock_class lock_class = { "test.mutex" };
	struct shared_count shared = {};
	struct os_thread *threads[3];
	size_t i;

	os_mutex_init(&shared.mutex, &lock_class);
	for (i = 0; i < ARRAY_SIZE(threads); i++)
		threads[i] = os_thread_start(count_slowly, &shared, "test", i ? OS_ANY_CPU : 0);
	for (i = 0; i < ARRAY_SIZE(threads); i++)
		if (threads[i])
			os_thread_join(threads[i]);
	KUNIT_EXPECT_EQ(test, shared.count, ROUNDS * ARRAY_SIZE(threads));
}

static void a_thread_runs_even_if_joined_at_once(struct kunit *test)
{
	struct witness seen = {};
	struct os_thread *thread = os_thread_start(witness, &seen, "test", OS_ANY_CPU);

	KUNIT_ASSERT_NOT_NULL(test, thread);
	os_thread_join(thread);
	KUNIT_EXPECT_EQ(test, atomic_read(&seen.runs), 1);
	KUNIT_EXPECT_NOT_NULL(test, seen.task);
	KUNIT_EXPECT_PTR_NE(test, seen.task, os_current_task());
	KUNIT_EXPECT_NE(test, seen.task_id, os_current_task_id());
	KUNIT_EXPECT_EQ(test, os_outstanding_allocations(), 0);
}

static struct os_lock_class waitq_class = { "test.waitq" };

struct waiter {
	struct os_waitq waitq;
	struct witness waker;
	struct task_struct *task;
	int result;
};

static void wait_killably(void *arg)
{
	struct waiter *waiter = arg;

	allow_signal(SIGKILL);
	WRITE_ONCE(waiter->task, current);
	waiter->result = os_wait(&waiter->waitq, has_run, &waiter->waker, OS_FOREVER, true);
	flush_signals(current);
}

static struct os_thread *start_waiter(struct kunit *test, struct waiter *waiter)
{
	struct os_thread *thread;

	os_waitq_init(&waiter->waitq, &waitq_class);
	thread = os_thread_start(wait_killably, waiter, "test", OS_ANY_CPU);
	KUNIT_ASSERT_NOT_NULL(test, thread);
	KUNIT_EXPECT_TRUE(test,
			  eventually(READ_ONCE(waiter->task) && !task_is_running(waiter->task)));
	return thread;
}

static void wake(void *arg)
{
	struct waiter *waiter = arg;

	witness(&waiter->waker);
	os_wake_all(&waiter->waitq);
}

static void an_interrupt_ends_a_wait(struct kunit *test)
{
	struct waiter waiter = { .result = 1 };
	struct os_thread *thread = start_waiter(test, &waiter);

	call_in_interrupt(wake, &waiter);
	os_thread_join(thread);
	KUNIT_EXPECT_EQ(test, waiter.result, 0);
	KUNIT_EXPECT_TRUE(test, waiter.waker.hard_interrupt);
	KUNIT_EXPECT_NULL(test, waiter.waker.task);
}

static void a_fatal_signal_ends_a_killable_wait(struct kunit *test)
{
	struct waiter waiter = {};
	struct os_thread *thread = start_waiter(test, &waiter);

	send_sig(SIGKILL, waiter.task, 1);
	os_thread_join(thread);
	KUNIT_EXPECT_EQ(test, waiter.result, -EINTR);
}

static void a_wait_times_out_unless_its_condition_holds(struct kunit *test)
{
	struct witness seen = {};
	struct os_waitq waitq;

	os_waitq_init(&waitq, &waitq_class);
	KUNIT_EXPECT_EQ(test, os_wait(&waitq, has_run, &seen, 0, false), -ETIMEDOUT);
	KUNIT_EXPECT_EQ(test, os_wait(&waitq, has_run, &seen, 10, true), -ETIMEDOUT);
	witness(&seen);
	KUNIT_EXPECT_EQ(test, os_wait(&waitq, has_run, &seen, 0, false), 0);
}

static void work_is_queued_once_and_run_before_its_queue_goes(struct kunit *test)
{
	struct os_workqueue *queue = os_workqueue_create("test", OS_WORK_THIS_CPU);
	struct witness seen = {};
	struct os_work *work = kunit_kzalloc(test, sizeof(*work), GFP_KERNEL);
	bool first, second;

	KUNIT_ASSERT_TRUE(test, queue && work);
	os_work_init(work, witness, &seen);
	preempt_disable();
	first = os_work_queue(queue, work);
	second = os_work_queue(queue, work);
	preempt_enable();
	os_workqueue_destroy(queue);
	KUNIT_EXPECT_TRUE(test, first && !second);
	KUNIT_EXPECT_EQ(test, atomic_read(&seen.runs), 1);
	KUNIT_EXPECT_NOT_NULL(test, seen.task);
}

static void work_may_free_itself(struct kunit *test)
{
	struct os_workqueue *queue = os_workqueue_create("test", OS_WORK_ANY_CPU);
	struct os_work *work = os_alloc(sizeof(*work), OS_MAY_SLEEP);

	KUNIT_ASSERT_TRUE(test, queue && work);
	os_work_init(work, os_free, work);
	os_work_queue(queue, work);
	os_workqueue_destroy(queue);
	KUNIT_EXPECT_EQ(test, os_outstanding_allocations(), 0);
}

struct two_items {
	struct os_work slow, canceller;
	struct witness cancelling;
	bool slow_ended, ended_before_cancel_returned;
};

static void run_until_cancelled(void *arg)
{
	struct two_items *items = arg;

	eventually(has_run(&items->cancelling));
	msleep(20);
	items->slow_ended = true;
}

static void cancel_the_other(void *arg)
{
	struct two_items *items = arg;

	witness(&items->cancelling);
	os_work_cancel(&items->slow);
	items->ended_before_cancel_returned = items->slow_ended;
}

/* This also needs a second thread when the first blocks, and a lockdep class for each item. */
static void one_item_can_wait_for_another(struct kunit *test)
{
	struct os_workqueue *queue = os_workqueue_create("test", OS_WORK_THIS_CPU);
	struct two_items *items = kunit_kzalloc(test, sizeof(*items), GFP_KERNEL);

	KUNIT_ASSERT_TRUE(test, queue && items);
	os_work_init(&items->slow, run_until_cancelled, items);
	os_work_init(&items->canceller, cancel_the_other, items);
	preempt_disable();
	os_work_queue(queue, &items->slow);
	os_work_queue(queue, &items->canceller);
	preempt_enable();
	os_workqueue_destroy(queue);
	KUNIT_EXPECT_TRUE(test, items->ended_before_cancel_returned);
	KUNIT_EXPECT_TRUE(test, debug_locks);
}

static void delayed_work_can_be_hastened_or_cancelled(struct kunit *test)
{
	const unsigned int a_day_ms = 24 * 3600 * MSEC_PER_SEC;
	struct os_workqueue *queue = os_workqueue_create("test", OS_WORK_ANY_CPU);
	struct os_delayed_work *work = kunit_kzalloc(test, sizeof(*work), GFP_KERNEL);
	struct witness seen = {};

	KUNIT_ASSERT_TRUE(test, queue && work);
	os_delayed_work_init(work, witness, &seen);
	os_delayed_work_queue(queue, work, 10);
	KUNIT_EXPECT_TRUE(test, eventually(atomic_read(&seen.runs) == 1));
	os_delayed_work_queue(queue, work, a_day_ms);
	os_delayed_work_hasten(queue, work);
	KUNIT_EXPECT_TRUE(test, eventually(atomic_read(&seen.runs) == 2));
	os_delayed_work_queue(queue, work, a_day_ms);
	os_delayed_work_queue(queue, work, 0);
	os_delayed_work_cancel(work);
	os_workqueue_destroy(queue);
	KUNIT_EXPECT_EQ(test, atomic_read(&seen.runs), 2);
}

static void schedule_twice(void *tasklet)
{
	os_tasklet_schedule(tasklet);
	os_tasklet_schedule(tasklet);
}

static void a_tasklet_runs_once_after_the_interrupt(struct kunit *test)
{
	struct witness seen = {};
	struct os_tasklet tasklet;

	os_tasklet_init(&tasklet, witness, &seen);
	call_in_interrupt(schedule_twice, &tasklet);
	os_tasklet_drain(&tasklet);
	KUNIT_EXPECT_EQ(test, atomic_read(&seen.runs), 1);
	KUNIT_EXPECT_TRUE(test, seen.softirq);
	KUNIT_EXPECT_FALSE(test, seen.hard_interrupt);
	KUNIT_EXPECT_NULL(test, seen.task);
}

static void a_plug_belongs_to_the_task(struct kunit *test)
{
	struct os_io_plug plug;

	os_io_plug_begin(&plug);
	KUNIT_EXPECT_PTR_EQ(test, (void *)current->plug, (void *)&plug);
	os_io_plug_end(&plug);
	KUNIT_EXPECT_NULL(test, current->plug);
}

/* The 32-byte patterns are those of the iSCSI standard. */
static void crc32c_gives_the_known_values(struct kunit *test)
{
	u8 bytes[32] = {};
	size_t i;

	KUNIT_EXPECT_EQ(test, ~os_crc32c(~0U, bytes, sizeof(bytes)), 0x8a9136aaU);
	memset(bytes, 0xff, sizeof(bytes));
	KUNIT_EXPECT_EQ(test, ~os_crc32c(~0U, bytes, sizeof(bytes)), 0x62a8ab43U);
	for (i = 0; i < sizeof(bytes); i++)
		bytes[i] = i;
	for (i = 0; i <= sizeof(bytes); i++)
		KUNIT_EXPECT_EQ(test,
				~os_crc32c(os_crc32c(~0U, bytes, i), bytes + i, sizeof(bytes) - i),
				0x46dd794eU);
	KUNIT_EXPECT_EQ(test, ~os_crc32c(~0U, "123456789", 9), 0xe3069283U);
}

static __printf(3, 4) size_t format(char *out, size_t capacity, const char *text, ...)
{
	va_list args;
	size_t stored;

	va_start(args, text);
	stored = os_vformat(out, capacity, text, args);
	va_end(args);
	return stored;
}

static void formatting_returns_what_it_stored(struct kunit *test)
{
	char out[5];

	KUNIT_EXPECT_EQ(test, format(out, sizeof(out), "%d", 123456), 4);
	KUNIT_EXPECT_STREQ(test, out, "1234");
	KUNIT_EXPECT_EQ(test, format(out, 0, "%d", 9), 0);
}

static void the_clock_moves_and_random_bytes_differ(struct kunit *test)
{
	u64 start = os_now_ms();
	u8 first[16] = {}, second[16] = {};

	KUNIT_EXPECT_TRUE(test, eventually(os_now_ms() > start));
	os_random_bytes(first, sizeof(first));
	os_random_bytes(second, sizeof(second));
	KUNIT_EXPECT_NE(test, memcmp(first, second, sizeof(first)), 0);
}

static struct kunit_case cases[] = {
	KUNIT_CASE(memory_is_cleared_aligned_and_counted),
	KUNIT_CASE(an_interrupt_can_allocate),
	KUNIT_CASE(a_walk_follows_a_chain_to_the_end_mark),
	KUNIT_CASE(spinlocks_nest_and_keep_interrupts_off),
	KUNIT_CASE(a_mutex_excludes_other_threads),
	KUNIT_CASE(a_thread_runs_even_if_joined_at_once),
	KUNIT_CASE(an_interrupt_ends_a_wait),
	KUNIT_CASE(a_fatal_signal_ends_a_killable_wait),
	KUNIT_CASE(a_wait_times_out_unless_its_condition_holds),
	KUNIT_CASE(work_is_queued_once_and_run_before_its_queue_goes),
	KUNIT_CASE(work_may_free_itself),
	KUNIT_CASE(one_item_can_wait_for_another),
	KUNIT_CASE(delayed_work_can_be_hastened_or_cancelled),
	KUNIT_CASE(a_tasklet_runs_once_after_the_interrupt),
	KUNIT_CASE(a_plug_belongs_to_the_task),
	KUNIT_CASE(crc32c_gives_the_known_values),
	KUNIT_CASE(formatting_returns_what_it_stored),
	KUNIT_CASE(the_clock_moves_and_random_bytes_differ),
	{},
};

static struct kunit_suite suite = { .name = "os_layer", .test_cases = cases };
kunit_test_suite(suite);

MODULE_DESCRIPTION("Tests of SCST's C layer");
MODULE_LICENSE("GPL");
