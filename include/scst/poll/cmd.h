/* SPDX-License-Identifier: GPL-2.0 */
/* A SCSI command, as ports and sdi disks see it. Only the stack allocates one. */
#ifndef SCST_POLL_CMD_H
#define SCST_POLL_CMD_H

#include <scst/poll/runtime.h>
#include <sys/uio.h>

#define SCTGT_MAX_CDB_SIZE 16
#define SCTGT_SENSE_SIZE 252

typedef struct sctgt_port sctgt_port_t;
typedef struct sctgt_session sctgt_session_t;

typedef enum {
	SCTGT_SCPH_INIT, /* the port's, after sctgt_cmd_alloc() */
	SCTGT_SCPH_CDB,	 /* the stack's */
	SCTGT_SCPH_R2T,	 /* the port's, to fill the buffer */
	SCTGT_SCPH_DATA, /* the stack's */
	SCTGT_SCPH_XMIT, /* the port's, to send */
	SCTGT_SCPH_DONE,
} sctgt_scph_t;

typedef enum {
	SCTGT_XDIR_NONE,
	SCTGT_XDIR_READ,
	SCTGT_XDIR_WRITE,
} sctgt_xdir_t;

typedef enum {
	SCTGT_QT_SIMPLE,
	SCTGT_QT_ORDERED,
	SCTGT_QT_HEAD_OF_QUEUE,
} sctgt_qt_t;

typedef enum {
	SCTGT_TMC_ABORT_TASK,
	SCTGT_TMC_ABORT_TASK_SET,
	SCTGT_TMC_CLEAR_ACA,
	SCTGT_TMC_CLEAR_TASK_SET,
	SCTGT_TMC_LUN_RESET,
	SCTGT_TMC_TARGET_RESET,
} sctgt_tmc_t;

enum {
	SCTGT_TMR_COMPLETE,
	SCTGT_TMR_NO_TASK,
	SCTGT_TMR_NO_LUN,
	SCTGT_TMR_NOT_SUPPORTED,
	SCTGT_TMR_FAILED,
	SCTGT_TMR_DROPPED, /* by the operator's black_hole: send no response */
};

typedef struct sctgt_cmd {
	/* For a port */
	sctgt_port_t *port;
	sctgt_session_t *session;
	sctgt_scph_t phase;
	void *ext; /* cmd_ext_sz bytes, aligned to 16 */

	/* The port sets these before sctgt_cmd_recv(). */
	unsigned int lun_id;
	uint64_t tag;
	sctgt_qt_t qt;
	sctgt_xdir_t xdir;
	unsigned int len_expected;
	unsigned int cdb_len;
	uint8_t cdb[SCTGT_MAX_CDB_SIZE];

	/* The data: @len bytes in @sgl pieces. @buffer is the only piece, or NULL. */
	unsigned int len;
	unsigned int sgl;
	const struct iovec *iov;
	void *buffer;

	/* For xmit_response() */
	uint8_t scsi_status;
	unsigned int sense_len;
	const uint8_t *sense;
	int64_t residual; /* positive for an underflow, negative for an overflow */

	/* For an sdi disk, which sees only these and the data */
	uint64_t lba;
	uint32_t nblocks;
	bool fua;     /* from write_async() on: it must be durable when it completes */
	void *cookie; /* the disk's own; NULL at first */
} sctgt_cmd_t;

#endif
