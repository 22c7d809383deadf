/* SPDX-License-Identifier: GPL-2.0 */
/* What the KUnit modules share. */
#ifndef SCST_KUNIT_HELPERS_H
#define SCST_KUNIT_HELPERS_H

#include <kunit/test.h>
#include <linux/completion.h>
#include <linux/delay.h>
#include <linux/hrtimer.h>
#include <linux/jiffies.h>
#include <linux/module.h>
#include <linux/umh.h>

/* Whether the condition comes to hold. The bound only ends a wait that has gone wrong. */
#define eventually(condition)                                         \
	({                                                            \
		unsigned long give_up = jiffies + 60 * HZ;            \
		while (!(condition) && time_before(jiffies, give_up)) \
			msleep(1);                                    \
		(bool)(condition);                                    \
	})

struct interrupt_call {
	struct hrtimer timer;
	struct completion returned;
	void (*function)(void *arg);
	void *arg;
};

static inline enum hrtimer_restart run_interrupt_call(struct hrtimer *timer)
{
	struct interrupt_call *call = container_of(timer, struct interrupt_call, timer);

	WARN_ON(!in_hardirq());
	call->function(call->arg);
	complete(&call->returned);
	return HRTIMER_NORESTART;
}

/* Calls the function from the timer's hard interrupt, and waits until it has returned. */
static inline void call_in_interrupt(void (*function)(void *arg), void *arg)
{
	struct interrupt_call call = { .function = function, .arg = arg };

	init_completion(&call.returned);
	hrtimer_init_on_stack(&call.timer, CLOCK_MONOTONIC, HRTIMER_MODE_REL_HARD);
	call.timer.function = run_interrupt_call;
	hrtimer_start(&call.timer, NSEC_PER_MSEC, HRTIMER_MODE_REL_HARD);
	wait_for_completion(&call.returned);
	hrtimer_cancel(&call.timer);
	destroy_hrtimer_on_stack(&call.timer);
}

/* For files that only a process can use. Returns whether the command succeeded. */
static inline bool shell(const char *command)
{
	char *arguments[] = { "/bin/bash", "-c", (char *)command, NULL };
	char *environment[] = { "PATH=/usr/bin:/bin", NULL };

	return call_usermodehelper(arguments[0], arguments, environment, UMH_WAIT_PROC) == 0;
}

#endif
