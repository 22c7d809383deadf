/* SPDX-License-Identifier: GPL-2.0 */
/*
 * libscst_poll: the target in a process, on polling cores. Documentation/pollmode-library.md is the
 * guide. Unless its comment says otherwise, a function returns 0 or a negative errno.
 *
 * A function that "waits" must not be called on a polling core, where it fails with -EDEADLK.
 */
#ifndef SCST_POLL_RUNTIME_H
#define SCST_POLL_RUNTIME_H

#include <stdbool.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define SCTGT_API __attribute__((__visibility__("default")))

#define SCTGT_MAX_CPUS 64
#define SCTGT_NAME_LEN 64 /* with the NUL */
#define SCTGT_SPIN_FOREVER (~0U)

/* Clear it first: 0 and NULL stand for the defaults of scst-polld(8). */
typedef struct sctgt_options {
	const char *core_mask;	/* of CPUs, in hexadecimal */
	const char *state_dir;	/* for reservations and saved mode pages; created if need be */
	const char *portal;	/* the default of the iSCSI driver's listen_portal */
	unsigned int memory_mb; /* for data buffers */
	unsigned int spin_us;	/* how long an idle core polls before it sleeps */
} sctgt_options_t;

/* Once in a process, which must not start DPDK's EAL itself. The caller is not a polling core. */
SCTGT_API int sctgt_start(const sctgt_options_t *options);
/* Waits. Ports, loop adapters and disks must have been unregistered, and all work items must have
 * run. */
SCTGT_API int sctgt_stop(void);
/* Why this thread's latest call that waits has failed. */
SCTGT_API const char *sctgt_last_error(void);

/* These three wait. As scstadmin -config: all of the file, or none of it. */
SCTGT_API int sctgt_configure(const char *file);
/* Writes a file of the configuration tree, such as "handlers/ramdisk/mgmt". */
SCTGT_API int sctgt_set(const char *path, const char *value);
/* Opens the socket for scstadmin and the commands. NULL is "control" in the state directory. */
SCTGT_API int sctgt_open_control(const char *path);

/* Polling cores are numbered from 0, in the order of the mask. */
SCTGT_API unsigned int sctgt_core_count(void);
/* -1 in any other thread. */
SCTGT_API int sctgt_this_core(void);

/* The work queue. An item must stay until its function begins, which may free or queue it. */
typedef struct sctgt_work {
	void (*run)(struct sctgt_work *work); /* on a polling core: it must not block */
	void *cookie;
	uint64_t internal[12]; /* cleared before the first use */
} sctgt_work_t;

/*
 * From any thread. What one thread queues for one core without delay runs in order. Returns -EBUSY
 * if the item is queued already, and -EINVAL for no such core.
 */
SCTGT_API int sctgt_work_queue(sctgt_work_t *work, unsigned int core, unsigned int delay_ms);

#ifdef __cplusplus
}
#endif

#endif
