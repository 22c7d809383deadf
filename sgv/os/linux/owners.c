// SPDX-License-Identifier: GPL-2.0
/* What belongs to a CPU or to a process. */
#include <linux/cpumask.h>
#include <linux/percpu.h>
#include <linux/sched.h>
#include <linux/sched/mm.h>

#include "sgv/os/os.h"

static long __percpu *percpu_of(struct sgv_os_counters *counters)
{
	return (long __percpu __force *)counters;
}

struct sgv_os_counters *sgv_os_counters_alloc(void)
{
	return (struct sgv_os_counters __force *)alloc_percpu(long);
}

void sgv_os_counters_free(struct sgv_os_counters *counters)
{
	free_percpu(percpu_of(counters));
}

long *sgv_os_counter_of(struct sgv_os_counters *counters, unsigned int cpu)
{
	return cpu_possible(cpu) ? per_cpu_ptr(percpu_of(counters), cpu) : NULL;
}

long *sgv_os_counter_here(struct sgv_os_counters *counters)
{
	return raw_cpu_ptr(percpu_of(counters));
}

void *sgv_os_address_space_get(void)
{
	if (current->mm)
		mmgrab(current->mm);
	return current->mm;
}

void sgv_os_address_space_put(void *space)
{
	if (space)
		mmdrop(space);
}
