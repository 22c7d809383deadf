/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The seam to a distributed lock manager: scst_dlm.ko in the kernel, and a model in the tests.
 * Every call sleeps, for as long as the cluster takes to recover from a failure.
 */
#ifndef SCST_CLUSTER_LOCK_MANAGER_H
#define SCST_CLUSTER_LOCK_MANAGER_H

#include <scst/scst_types.h>

SCST_BEGIN_DECLS

#define OS_LOCK_NAME_SIZE 64
#define OS_LOCK_VALUE_SIZE 1024 /* all servers must agree */

enum os_lock_mode {
	OS_LOCK_NONE,
	OS_LOCK_SHARED,
	OS_LOCK_EXCLUSIVE,
};

struct os_lockspace;
struct os_cluster_lock;

/*
 * When a server comes or goes, every member hears of the stop before any lock is granted again, and
 * of the start only with quorum and after the failed ones have been fenced. A join ends with a
 * start, perhaps after it has returned. This may sleep briefly.
 */
typedef void os_lockspace_event(void *arg, bool running);

struct os_lock_manager {
	/* @cluster is the name that the cluster must have, or empty. Returns 0 or an errno. */
	int (*join)(const char *cluster, os_lockspace_event *event, void *arg,
		    struct os_lockspace **space);
	/* Once its locks are closed. */
	void (*leave)(struct os_lockspace *space);

	/*
	 * A lock, in the mode OS_LOCK_NONE; NULL on failure. @value and @wanted may be NULL.
	 * @wanted tells that another's request waits for this one. It must not sleep, and may come
	 * late or needlessly, until close() returns.
	 */
	struct os_cluster_lock *(*open)(struct os_lockspace *space, const void *name, size_t length,
					uint8_t *value, void (*wanted)(void *arg), void *arg);
	/*
	 * Requests are granted in order. Raising a lock from OS_LOCK_NONE reads its value, and
	 * lowering it from OS_LOCK_EXCLUSIVE writes it. A value lasts while someone has the lock
	 * open, but a failure may turn it into zeros, and always does if the failed server held it
	 * exclusively. Returns 0; -EAGAIN, only without @wait; or another errno.
	 */
	int (*convert)(struct os_cluster_lock *lock, enum os_lock_mode mode, bool wait);
	void (*close)(struct os_cluster_lock *lock);
};

/* Loads it if need be, and keeps it loaded. NULL if there is none. */
const struct os_lock_manager *os_lock_manager_get(void);
void os_lock_manager_put(void);

uint64_t os_wall_clock_ms(void);

/* What scst_dlm.ko exports. */
extern const struct os_lock_manager scst_dlm_lock_manager;

SCST_END_DECLS

#endif
