// SPDX-License-Identifier: GPL-2.0
/* Not linked: the build turns this into os_sizes.h, since the sizes depend on the kernel's
 * configuration. */
#include <linux/blkdev.h>
#include <linux/interrupt.h>
#include <linux/kbuild.h>
#include <linux/mutex.h>
#include <linux/scatterlist.h>
#include <linux/spinlock.h>
#include <linux/wait.h>
#include <linux/workqueue.h>

static void __used os_sizes(void)
{
	DEFINE(OS_PAGE_SIZE, PAGE_SIZE);
	DEFINE(OS_SCATTERLIST_SIZE, sizeof(struct scatterlist));
	DEFINE(OS_LOCK_KEY_SIZE, sizeof(struct lock_class_key));
	DEFINE(OS_SPINLOCK_SIZE, sizeof(spinlock_t) ?: 1);
	DEFINE(OS_MUTEX_SIZE, sizeof(struct mutex));
	DEFINE(OS_WAITQ_SIZE, sizeof(wait_queue_head_t));
	DEFINE(OS_WORK_SIZE, sizeof(struct work_struct));
	DEFINE(OS_DELAYED_WORK_SIZE, sizeof(struct delayed_work));
	DEFINE(OS_TASKLET_SIZE, sizeof(struct tasklet_struct));
	DEFINE(OS_IO_PLUG_SIZE, sizeof(struct blk_plug) ?: 1);
}
