// SPDX-License-Identifier: GPL-2.0
/* The kernel's DLM, behind the seam of core/cluster/lock_manager.h. */
#include <linux/completion.h>
#include <linux/delay.h>
#include <linux/dlm.h>
#include <linux/module.h>
#include <linux/sched.h>
#include <linux/slab.h>
#include <linux/wait.h>
#include <scst/scst_const.h>

#include "core/cluster/lock_manager.h"

#define LOCKSPACE_NAME "scstxx"
#define RELEASE_WITH_LOCKS 2 /* and tell dlm_controld */
#define RETRY_MS 100

struct os_lockspace {
	dlm_lockspace_t *dlm;
	os_lockspace_event *event;
	void *arg;
	bool running;
	wait_queue_head_t started;
};

struct os_cluster_lock {
	struct os_lockspace *space;
	struct dlm_lksb status;
	struct completion answered;
	enum os_lock_mode mode;
	void (*wanted)(void *arg);
	void *arg;
};

static void on_stop(void *arg)
{
	struct os_lockspace *space = arg;

	WRITE_ONCE(space->running, false);
	space->event(space->arg, false);
}

static void on_start(void *arg, struct dlm_slot *slots, int count, int own, uint32_t generation)
{
	struct os_lockspace *space = arg;

	WRITE_ONCE(space->running, true);
	wake_up_all(&space->started);
	space->event(space->arg, true);
}

static const struct dlm_lockspace_ops recovery_ops = {
	.recover_prep = on_stop,
	.recover_done = on_start,
};

static void leave(struct os_lockspace *space)
{
	dlm_release_lockspace(space->dlm, RELEASE_WITH_LOCKS);
	kfree(space);
}

static int join(const char *cluster, os_lockspace_event *event, void *arg,
		struct os_lockspace **joined)
{
	struct os_lockspace *space = kzalloc(sizeof(*space), GFP_KERNEL);
	int error, ops_error = 0;

	if (!space)
		return -ENOMEM;
	space->event = event;
	space->arg = arg;
	init_waitqueue_head(&space->started);
	error = dlm_new_lockspace(LOCKSPACE_NAME, *cluster ? cluster : NULL, DLM_LSFL_NEWEXCL,
				  OS_LOCK_VALUE_SIZE, &recovery_ops, space, &ops_error,
				  &space->dlm);
	if (error) {
		kfree(space);
		return error;
	}
	if (ops_error) {
		leave(space);
		return ops_error;
	}
	*joined = space;
	return 0;
}

static void on_answer(void *arg)
{
	struct os_cluster_lock *lock = arg;

	complete(&lock->answered);
}

static void on_wanted(void *arg, int mode)
{
	struct os_cluster_lock *lock = arg;

	lock->wanted(lock->arg);
}

/* The DLM would wait too, but as a hung task if fencing takes minutes. */
static void prepare_call(struct os_cluster_lock *lock)
{
	wait_event_idle(lock->space->started, READ_ONCE(lock->space->running));
	reinit_completion(&lock->answered);
}

static int await_answer(struct os_cluster_lock *lock)
{
	wait_for_completion_state(&lock->answered, TASK_IDLE);
	return lock->status.sb_status;
}

static int request(struct os_cluster_lock *lock, int mode, uint32_t flags, const void *name,
		   size_t length)
{
	if (lock->status.sb_lvbptr)
		flags |= DLM_LKF_VALBLK;
	prepare_call(lock);
	return dlm_lock(lock->space->dlm, mode, &lock->status, flags, name, length, 0, on_answer, lock, lock->wanted ? on_wanted : NULL) ?:
		       await_answer(lock);
}

static struct os_cluster_lock *open_lock(struct os_lockspace *space, const void *name,
					 size_t length, uint8_t *value, void (*wanted)(void *arg),
					 void *arg)
{
	struct os_cluster_lock *lock = kzalloc(sizeof(*lock), GFP_KERNEL);

	if (!lock)
		return NULL;
	lock->space = space;
	lock->status.sb_lvbptr = (char *)value;
	lock->wanted = wanted;
	lock->arg = arg;
	init_completion(&lock->answered);
	if (request(lock, DLM_LOCK_NL, DLM_LKF_EXPEDITE, name, length) == 0)
		return lock;
	kfree(lock);
	return NULL;
}

static int convert(struct os_cluster_lock *lock, enum os_lock_mode mode, bool wait)
{
	static const int modes[] = { DLM_LOCK_NL, DLM_LOCK_PR, DLM_LOCK_EX };
	char *value = lock->status.sb_lvbptr;
	const bool reads = value && lock->mode == OS_LOCK_NONE;
	uint32_t flags = DLM_LKF_CONVERT;
	int error;

	/* Without QUECVT, a conversion overtakes those that wait. */
	if (mode > lock->mode)
		flags |= wait ? DLM_LKF_QUECVT : DLM_LKF_NOQUEUE;
	/* The DLM leaves the buffer alone if nobody has written the value. */
	if (reads)
		memset(value, 0, OS_LOCK_VALUE_SIZE);
	error = request(lock, modes[mode], flags, NULL, 0);
	if (error)
		return error;
	if (reads && (lock->status.sb_flags & DLM_SBF_VALNOTVALID))
		memset(value, 0, OS_LOCK_VALUE_SIZE);
	lock->mode = mode;
	return 0;
}

static void close_lock(struct os_cluster_lock *lock)
{
	/* Only a lack of memory can make it fail, and the DLM must let go of the lock. */
	for (;;) {
		prepare_call(lock);
		if (dlm_unlock(lock->space->dlm, lock->status.sb_lkid, 0, &lock->status, lock) == 0)
			break;
		msleep(RETRY_MS);
	}
	await_answer(lock);
	kfree(lock);
}

const struct os_lock_manager scst_dlm_lock_manager = {
	.join = join,
	.leave = leave,
	.open = open_lock,
	.convert = convert,
	.close = close_lock,
};
EXPORT_SYMBOL_GPL(scst_dlm_lock_manager);

MODULE_DESCRIPTION("Shares SCSI reservations between servers through the DLM");
MODULE_VERSION(SCST_VERSION_STRING);
MODULE_LICENSE("GPL");
