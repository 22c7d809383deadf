// SPDX-License-Identifier: GPL-2.0
#include <linux/jiffies.h>
#include <linux/mutex.h>
#include <linux/sched/signal.h>
#include <linux/spinlock.h>
#include <linux/wait.h>

#include "core/os/os.h"

static struct lock_class_key *key_of(struct os_lock_class *lock_class)
{
	return (struct lock_class_key *)lock_class->opaque;
}

void os_spin_init(struct os_spinlock *lock, struct os_lock_class *lock_class)
{
	spin_lock_init((spinlock_t *)lock);
	lockdep_set_class_and_name((spinlock_t *)lock, key_of(lock_class), lock_class->name);
}

unsigned long os_spin_lock(struct os_spinlock *lock) __acquires(lock)
{
	unsigned long saved;

	spin_lock_irqsave((spinlock_t *)lock, saved);
	return saved;
}

void os_spin_unlock(struct os_spinlock *lock, unsigned long saved) __releases(lock)
{
	spin_unlock_irqrestore((spinlock_t *)lock, saved);
}

void os_mutex_init(struct os_mutex *mutex, struct os_lock_class *lock_class)
{
	__mutex_init((struct mutex *)mutex, lock_class->name, key_of(lock_class));
}

void os_mutex_lock(struct os_mutex *mutex)
{
	mutex_lock((struct mutex *)mutex);
}

void os_mutex_unlock(struct os_mutex *mutex)
{
	mutex_unlock((struct mutex *)mutex);
}

void os_waitq_init(struct os_waitq *waitq, struct os_lock_class *lock_class)
{
	__init_waitqueue_head((wait_queue_head_t *)waitq, lock_class->name, key_of(lock_class));
}

int os_wait(struct os_waitq *waitq, bool (*ready)(void *arg), void *arg, unsigned int timeout_ms,
	    bool killable)
{
	wait_queue_head_t *head = (wait_queue_head_t *)waitq;
	long left = timeout_ms == OS_FOREVER ? MAX_SCHEDULE_TIMEOUT : msecs_to_jiffies(timeout_ms);

	/* An idle wait adds nothing to the load average, and is no hung task. */
	if (killable)
		left = wait_event_killable_timeout(*head, ready(arg), left);
	else
		left = wait_event_idle_timeout(*head, ready(arg), left);
	if (left < 0)
		return -EINTR;
	return left ? 0 : -ETIMEDOUT;
}

void os_wake_all(struct os_waitq *waitq)
{
	wait_queue_head_t *head = (wait_queue_head_t *)waitq;

	if (wq_has_sleeper(head))
		wake_up_all(head);
}
