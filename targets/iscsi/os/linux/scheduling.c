// SPDX-License-Identifier: GPL-2.0
#include <linux/sched.h>
#include <uapi/linux/sched/types.h>

#include "targets/iscsi/os/os.h"

void iscsi_thread_set_patient(bool patient)
{
	struct sched_attr attr = {
		.sched_policy = patient ? SCHED_BATCH : SCHED_NORMAL,
		.sched_nice = task_nice(current),
	};

	/* Any other policy is the administrator's choice. */
	if (current->policy == SCHED_NORMAL || current->policy == SCHED_BATCH)
		sched_setattr_nocheck(current, &attr);
}
