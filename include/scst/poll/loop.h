/* SPDX-License-Identifier: GPL-2.0 */
/* The loop port: virtual adapters for initiators in the same process. */
#ifndef SCST_POLL_LOOP_H
#define SCST_POLL_LOOP_H

#include <scst/poll/cmd.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct sctgt_loop sctgt_loop_t;

/* The initiator's, apart from the time between sctgt_loop_submit() and done(). */
typedef struct sctgt_loop_request {
	unsigned int lun_id;
	sctgt_qt_t qt;
	sctgt_xdir_t xdir;
	uint8_t cdb[SCTGT_MAX_CDB_SIZE];
	/* A READ or WRITE uses it in place if it starts on a page, and the disk lends no memory. */
	void *data;
	unsigned int len;
	/* Once, on the adapter's core, and never inside the submission. It must not block. */
	void (*done)(struct sctgt_loop_request *request);
	void *cookie;

	bool aborted; /* it has no status */
	uint8_t scsi_status;
	int64_t residual;
	unsigned int sense_len;
	uint8_t sense[SCTGT_SENSE_SIZE];

	uint64_t internal[4];
} sctgt_loop_request_t;

/*
 * Waits. Logs in as the host "loop<number>" to the target "loop" of the driver "loop", which appear
 * with the first adapter. Returns -EEXIST if that number is open.
 */
SCTGT_API int sctgt_loop_open(unsigned int number, unsigned int core, sctgt_loop_t **loop);
/* Aborts its requests, and waits for their done(). */
SCTGT_API int sctgt_loop_close(sctgt_loop_t *loop);

/* From any thread; on the adapter's core it is cheapest. After 0, done() follows. */
SCTGT_API int sctgt_loop_submit(sctgt_loop_t *loop, sctgt_loop_request_t *request);
/* Waits, and returns SCTGT_TMR_* or a negative errno. Only ABORT TASK has a @request. */
SCTGT_API int sctgt_loop_manage(sctgt_loop_t *loop, sctgt_tmc_t tmc, unsigned int lun_id,
				const sctgt_loop_request_t *request);

#ifdef __cplusplus
}
#endif

#endif
