// SPDX-License-Identifier: GPL-2.0
#define pr_fmt(format) KBUILD_MODNAME ": " format

#include <linux/bug.h>
#include <linux/crc32c.h>
#include <linux/hash.h>
#include <linux/kernel.h>
#include <linux/math64.h>
#include <linux/module.h>
#include <linux/printk.h>
#include <linux/random.h>
#include <linux/ratelimit.h>
#include <linux/sched/clock.h>
#include <linux/timekeeping.h>

#include "core/os/os.h"

uint64_t os_now_ms(void)
{
	return div_u64(ktime_get_coarse_ns(), NSEC_PER_MSEC);
}

uint64_t os_now_ns(void)
{
	return local_clock();
}

void os_random_bytes(void *out, size_t length)
{
	wait_for_random_bytes();
	get_random_bytes(out, length);
}

uint32_t os_crc32c(uint32_t seed, const void *data, size_t length)
{
	return crc32c(seed, data, length);
}

size_t os_vformat(char *out, size_t capacity, const char *format, va_list args)
{
	return vscnprintf(out, capacity, format, args);
}

void os_log_line(enum os_log_level level, const char *line)
{
	if (level == OS_LOG_ERROR)
		pr_err("%s\n", line);
	else if (level == OS_LOG_WARNING)
		pr_warn("%s\n", line);
	else
		pr_info("%s\n", line);
}

/* A flood of one kind of line silences only the few other kinds that share its budget. */
#define BUDGET_BITS 6

static struct ratelimit_state budgets[1 << BUDGET_BITS] = {
	[0 ...(1 << BUDGET_BITS) - 1] = RATELIMIT_STATE_INIT(budgets, 5 * HZ, 50)
};

/* On its own, ___ratelimit() refuses whoever finds another CPU inside it. */
static DEFINE_SPINLOCK(budgets_lock);

bool os_log_allowed(const void *kind)
{
	unsigned long flags;
	bool allowed;

	spin_lock_irqsave(&budgets_lock, flags);
	allowed = ___ratelimit(&budgets[hash_ptr(kind, BUDGET_BITS)], KBUILD_MODNAME);
	spin_unlock_irqrestore(&budgets_lock, flags);
	return allowed;
}

struct module *os_this_module(void)
{
	return THIS_MODULE;
}

bool os_module_get(struct module *module)
{
	return try_module_get(module);
}

void os_module_put(struct module *module)
{
	module_put(module);
}

void os_warn(const char *what)
{
	WARN(1, KBUILD_MODNAME ": %s\n", what);
}
