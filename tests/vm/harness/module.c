// SPDX-License-Identifier: GPL-2.0
/* Commits the fault that its parameter names, so that a test can see each checker notice. */
#include <linux/module.h>
#include <linux/mutex.h>
#include <linux/slab.h>
#include <linux/spinlock.h>

#include "tests/vm/harness/canary.h"

static char *fault = "";
module_param(fault, charp, 0);

void *canary_alloc(unsigned long size)
{
	return kmalloc(size, GFP_KERNEL);
}

void canary_free(void *memory)
{
	kfree(memory);
}

static void sleep_in_atomic(void)
{
	static DEFINE_SPINLOCK(lock);

	spin_lock(&lock);
	might_sleep();
	spin_unlock(&lock);
}

static void lock_both(struct mutex *outer, struct mutex *inner)
{
	mutex_lock(outer);
	mutex_lock(inner);
	mutex_unlock(inner);
	mutex_unlock(outer);
}

static void invert_locks(void)
{
	static DEFINE_MUTEX(first);
	static DEFINE_MUTEX(second);

	lock_both(&first, &second);
	lock_both(&second, &first);
}

/* Several, since a stale copy of one address may linger on a stack. */
static void leak(void)
{
	int i;

	for (i = 0; i < 16; i++)
		WARN_ON(!canary_alloc(200));
}

static int __init canary_init(void)
{
	if (!strcmp(fault, "use_after_free"))
		canary_use_after_free();
	else if (!strcmp(fault, "shift"))
		canary_bad_shift(40);
	else if (!strcmp(fault, "sleep"))
		sleep_in_atomic();
	else if (!strcmp(fault, "lock_order"))
		invert_locks();
	else if (!strcmp(fault, "leak"))
		leak();
	else
		return -EINVAL;
	return 0;
}

static void __exit canary_exit(void)
{
}

module_init(canary_init);
module_exit(canary_exit);
MODULE_DESCRIPTION("Deliberate faults for the test harness");
MODULE_LICENSE("GPL");
