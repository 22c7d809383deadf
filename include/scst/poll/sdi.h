/* SPDX-License-Identifier: GPL-2.0 */
/*
 * sdi, the block interface: a store moves blocks, and the stack makes a SCSI disk of it.
 *
 * READ and WRITE come on their session's core. Other commands, such as WRITE SAME, become reads and
 * writes in other threads. So the callbacks run beside each other, and only flush() may block.
 */
#ifndef SCST_POLL_SDI_H
#define SCST_POLL_SDI_H

#include <scst/poll/cmd.h>

#ifdef __cplusplus
extern "C" {
#endif

#define SDI_VENDOR_LEN 8
#define SDI_MODEL_LEN 16
#define SDI_REVISION_LEN 4
#define SDI_P80_SN_LEN 64

typedef struct sdi_disk sdi_disk_t;

/* @cmd has lba, nblocks and len, all within the disk and not 0. */
typedef struct sdi_ops {
	/*
	 * Optional. The data is yet to come, and may be lent a place. That place is no part of the
	 * disk before write_async(): the data may be corrupt, or the write be aborted. An error
	 * fails the command, and no other call follows.
	 */
	int (*write_begin)(sdi_disk_t *disk, sctgt_cmd_t *cmd);
	/* Required, unless the disk is read-only. Stores the data, durably if @cmd->fua is set, and
	 * calls sdi_cmd_complete(). No flush follows such a write. */
	void (*write_async)(sdi_disk_t *disk, sctgt_cmd_t *cmd);
	/* Optional. The last call for a write, even one that never reached write_async(). */
	void (*write_end)(sdi_disk_t *disk, sctgt_cmd_t *cmd);
	/* Required. Lends the data, or prepares a buffer and fills it; and calls
	 * sdi_cmd_complete(). */
	void (*read_async)(sdi_disk_t *disk, sctgt_cmd_t *cmd);
	/* Optional. The last call for a read. Until then, lent data must not change. */
	void (*read_end)(sdi_disk_t *disk, sctgt_cmd_t *cmd);
	/* Required with a write cache. Returns when the completed writes are durable. */
	int (*flush)(sdi_disk_t *disk);
} sdi_ops_t;

/* Clear it first. It must stay as it is while it is registered. */
struct sdi_disk {
	char name[SCTGT_NAME_LEN];	    /* of its handler and its device */
	char vendor_id[SDI_VENDOR_LEN + 1]; /* these four have defaults */
	char model_id[SDI_MODEL_LEN + 1];
	char revision_id[SDI_REVISION_LEN + 1];
	char sn[SDI_P80_SN_LEN + 1];
	uint64_t sectors;
	uint32_t block_size; /* a power of two from 512 to 65536 */
	unsigned int write_cache;
	unsigned int read_only;
	const sdi_ops_t *ops;
	void *cookie;
	void *internal;
};

/* Both wait. The second unmaps the disk's LUNs, and returns after the last callback. */
SCTGT_API int sdi_disk_register(sdi_disk_t *disk);
SCTGT_API int sdi_disk_unregister(sdi_disk_t *disk);

/* Once, for a read or in write_begin(). @iov is copied, and must add up to @cmd->len. */
SCTGT_API int sctgt_buffer_lend(sctgt_cmd_t *cmd, const struct iovec *iov, unsigned int count);
/* For a read that lends nothing: sets the data fields to a buffer with old contents. */
SCTGT_API int sctgt_buffer_prepare(sctgt_cmd_t *cmd);

/*
 * From any thread, inside the callback or later; @cmd may be gone on return. -ENOMEM becomes BUSY,
 * -ENOSPC a lack of space, and any other error a medium error.
 */
SCTGT_API int sdi_cmd_complete(sctgt_cmd_t *cmd, int error);

#ifdef __cplusplus
}
#endif

#endif
