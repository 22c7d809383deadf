/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The seam between the logic and its host: linux/ implements it in the kernel, posix/ in a process.
 * Each module links its own copy. Errors are negative errno values.
 */
#ifndef SCST_OS_H
#define SCST_OS_H

#include <scst/scst_types.h>

#ifdef __KERNEL__
#include <linux/stdarg.h>
#else
#include <stdarg.h>
#endif

#include "os_sizes.h"

SCST_BEGIN_DECLS

/* Room for one of the host's own objects. */
#define OS_OPAQUE(name, size)                      \
	struct name {                              \
		uint64_t opaque[((size) + 7) / 8]; \
	}

/* Memory */

enum os_alloc_mode {
	OS_MAY_SLEEP,
	OS_ATOMIC
};

/* Cleared, and aligned to 8 bytes; to a cache line if the size is a multiple of 512. NULL on
 * failure. */
void *os_alloc(size_t size, enum os_alloc_mode mode);
/* From any context, unless the size was above a page and the mode OS_MAY_SLEEP. */
void os_free(void *memory);
/* kmalloc() and kfree(), for memory that changes hands between modules. */
void *os_alloc_for_peer(size_t size);
void os_free_from_peer(void *memory);
/* How many of this module's os_alloc() blocks are outstanding. */
long os_outstanding_allocations(void);
gfp_t os_gfp(enum os_alloc_mode mode);
gfp_t os_gfp_dma(gfp_t gfp);

/* One entry of a scatter-gather list. The bytes of an entry are contiguous. */
struct os_segment {
	uint8_t *data;
	size_t length;
};
/* Returns the entry at *@sg, and moves *@sg to the next one, or to NULL. */
struct os_segment os_sg_take(struct scatterlist **sg);

/* Locks. Each declaration of a lock has its own class, in static storage, so that lockdep can tell
 * them apart. */

struct os_lock_class {
	const char *name;
	uint64_t opaque[(OS_LOCK_KEY_SIZE + 7) / 8 + 1];
};

/* Holding one disables interrupts, so it can be taken in any context. */
OS_OPAQUE(os_spinlock, OS_SPINLOCK_SIZE);
void os_spin_init(struct os_spinlock *lock, struct os_lock_class *lock_class);
unsigned long os_spin_lock(struct os_spinlock *lock);
void os_spin_unlock(struct os_spinlock *lock, unsigned long saved);

OS_OPAQUE(os_mutex, OS_MUTEX_SIZE);
void os_mutex_init(struct os_mutex *mutex, struct os_lock_class *lock_class);
void os_mutex_lock(struct os_mutex *mutex);
void os_mutex_unlock(struct os_mutex *mutex);

/* Waiting */

#define OS_FOREVER (~0U)

OS_OPAQUE(os_waitq, OS_WAITQ_SIZE);
void os_waitq_init(struct os_waitq *waitq, struct os_lock_class *lock_class);
/* Returns 0 once @ready holds, or -ETIMEDOUT; if @killable, also -EINTR. @ready may take only
 * spinlocks. */
int os_wait(struct os_waitq *waitq, bool (*ready)(void *arg), void *arg, unsigned int timeout_ms,
	    bool killable);
/* From any context. The queue must outlive the call, even if a waiter returns first. */
void os_wake_all(struct os_waitq *waitq);

/* Threads */

#define OS_ANY_CPU (-1)

struct os_thread;
/* NULL on failure. The thread prefers @cpu, and moves if that goes offline. */
struct os_thread *os_thread_start(void (*run)(void *arg), void *arg, const char *name, int cpu);
/* Waits for @run to return, and frees the thread. */
void os_thread_join(struct os_thread *thread);
/* Lets other tasks run, if the scheduler wants to. */
void os_relax(void);
/*
 * For a thread that writes to a store on behalf of this host's own write-back: between these, its
 * allocations start no I/O, and only the dirty pages of that store throttle it.
 */
unsigned int os_begin_serving_reclaim(void);
void os_end_serving_reclaim(unsigned int changes);
/* The running task; NULL in an interrupt or a tasklet. */
const void *os_current_task(void);
/* Tells a task from every other that has run since boot. */
uint64_t os_current_task_id(void);
/* What ps shows for the running task. */
int os_current_pid(void);
/* Whether this is an interrupt handler, or interrupts are off. */
bool os_in_hard_interrupt(void);

unsigned int os_cpu_count(void);   /* one more than the highest possible number */
unsigned int os_current_cpu(void); /* a hint: the task may move */
bool os_cpu_online(unsigned int cpu);

/* Work items: functions that run later, where they may sleep. One item never runs beside itself. */

enum os_workqueue_kind {
	OS_WORK_THIS_CPU, /* items run in turn where they were queued; another thread starts when
			     one blocks */
	OS_WORK_ANY_CPU,
};

struct os_workqueue;
struct os_workqueue *os_workqueue_create(const char *name, enum os_workqueue_kind kind);
/* Runs what is queued first. Delayed items must have been cancelled. */
void os_workqueue_destroy(struct os_workqueue *queue);

struct os_work {
	uint64_t opaque[(OS_WORK_SIZE + 7) / 8];
	void (*run)(void *arg);
	void *arg;
};
/* @run may free the item. */
void os_work_init(struct os_work *work, void (*run)(void *arg), void *arg);
/* From any context. Returns false if it was queued already. */
bool os_work_queue(struct os_workqueue *queue, struct os_work *work);
/* Waits if it is running. */
void os_work_cancel(struct os_work *work);

struct os_delayed_work {
	uint64_t opaque[(OS_DELAYED_WORK_SIZE + 7) / 8];
	void (*run)(void *arg);
	void *arg;
};
void os_delayed_work_init(struct os_delayed_work *work, void (*run)(void *arg), void *arg);
/* From any context. Returns false, and does nothing, if it is pending already. */
bool os_delayed_work_queue(struct os_workqueue *queue, struct os_delayed_work *work,
			   unsigned int delay_ms);
/* From any context. Queues it without delay, pending or not. Returns false if it was. */
bool os_delayed_work_hasten(struct os_workqueue *queue, struct os_delayed_work *work);
/* Waits if it is running, even if it queues itself again. */
void os_delayed_work_cancel(struct os_delayed_work *work);

/* Tasklets: functions that run soon on this CPU, where they may not sleep. */
struct os_tasklet {
	uint64_t opaque[(OS_TASKLET_SIZE + 7) / 8];
	void (*run)(void *arg);
	void *arg;
};
void os_tasklet_init(struct os_tasklet *tasklet, void (*run)(void *arg), void *arg);
void os_tasklet_schedule(struct os_tasklet *tasklet);
/* Waits until it is neither scheduled nor running. */
void os_tasklet_drain(struct os_tasklet *tasklet);

/* Gathers the block I/O that this task submits, until the end or until it sleeps. */
OS_OPAQUE(os_io_plug, OS_IO_PLUG_SIZE);
void os_io_plug_begin(struct os_io_plug *plug);
void os_io_plug_end(struct os_io_plug *plug);

/* Modules. In a process there are none, and NULL stands for one that cannot be unloaded. */
struct module *os_this_module(void);
/* Keeps it from being unloaded, unless that has begun. From any context. */
bool os_module_get(struct module *module);
void os_module_put(struct module *module);

/* The rest */

uint64_t os_now_ms(void); /* monotonic, and as coarse as the timer tick */
/* Cheap and fine, for intervals. On another CPU it may read a little less than before. */
uint64_t os_now_ns(void);
void os_random_bytes(void *out, size_t length); /* fit for secrets; may sleep */
uint32_t os_crc32c(uint32_t seed, const void *data,
		   size_t length); /* inverts neither the seed nor the result */

/* vsnprintf(), but returns the count stored. */
size_t os_vformat(char *out, size_t capacity, const char *format, va_list args) SCST_PRINTF(3, 0);

enum os_log_level {
	OS_LOG_ERROR,
	OS_LOG_WARNING,
	OS_LOG_INFO
};
void os_log_line(enum os_log_level level, const char *line);
/* False when there have been too many lines of this kind lately. Only the address counts. */
bool os_log_allowed(const void *kind);
/* Reports a broken invariant with a stack trace. The kernel carries on; a process aborts. */
void os_warn(const char *what);

SCST_END_DECLS

#endif
