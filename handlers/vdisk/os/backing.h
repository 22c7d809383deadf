/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The seam to the host's files and block devices: linux/ implements it in the kernel, posix/ in a
 * process. Errors are negative errno values. Everything may sleep, and may wait for the store
 * unless its comment says otherwise.
 */
#ifndef SCST_VDISK_BACKING_H
#define SCST_VDISK_BACKING_H

#include <scst/scst_types.h>

SCST_BEGIN_DECLS

/* A range of the store, and a buffer that is at least as long. */
struct os_io {
	struct scatterlist *sg;
	int sg_count;
	unsigned int length;
	uint64_t offset;
};

/* In bytes */
struct os_geometry {
	uint64_t size;
	unsigned int logical_block_size;  /* the smallest transfer */
	unsigned int physical_block_size; /* the smallest write that needs no read */
	unsigned int unmap_granularity;	  /* 0 if no space can be given up */
	unsigned int unmap_alignment;
	unsigned int atomic_most; /* 0 without atomic writes; these three are powers of two */
	unsigned int atomic_granularity;
	unsigned int atomic_alignment;
};

/* Equal for two paths that lead to one file or block device. */
struct os_store_id {
	uint64_t device;
	uint64_t inode; /* 0 for a block device */
};

int os_store_identify(const char *path, struct os_store_id *id);

/* A regular file or a block device, reached through the host's cache unless it is @direct. */
struct os_file;

/*
 * Opens with the caller's credentials, and claims a block device exclusively. Among the errors are
 * -EBUSY if it is claimed already, -EROFS if it is write-protected, and -EMEDIUMTYPE for any other
 * kind of file; and -EINVAL if its file system cannot be @direct.
 */
int os_file_open(const char *path, bool read_only, bool direct, struct os_file **file);
/* The mount and the claim have been released when this returns. */
void os_file_close(struct os_file *file);
int os_file_measure(struct os_file *file, struct os_geometry *geometry);
/* Never waits for the store. False unless the whole range was at hand; the buffer may have changed
 * even so. */
bool os_file_read_cached(struct os_file *file, const struct os_io *io);
/* Returns the count, which falls short only at the end of the file. */
long os_file_read(struct os_file *file, const struct os_io *io);
/* Returns 0 once the cache has all of it. */
int os_file_write(struct os_file *file, const struct os_io *io);
/* Makes the range durable; a @length of 0 reaches to the end. A failure may be reported to one
 * caller only. */
int os_file_sync(struct os_file *file, uint64_t offset, uint64_t length);
/* Never sleeps. How writing back has failed since the file was opened, where the host can tell; or
 * 0. */
int os_file_writeback_error(struct os_file *file);
/* Makes the range read as zeros, as a hole if @punch. Among the errors is -EOPNOTSUPP. */
int os_file_zero(struct os_file *file, uint64_t offset, uint64_t length, bool punch);
/* Whether the unmap granularity means anything. It may have to try, where the file has no data. */
bool os_file_can_punch(struct os_file *file);
/* As lseek() with SEEK_HOLE or SEEK_DATA. */
int64_t os_file_seek(struct os_file *file, uint64_t offset, bool hole);
void os_file_prefetch(struct os_file *file, uint64_t offset, uint64_t length);
/* Drops what is clean of the range from the cache, so that the next read asks the medium. */
void os_file_forget(struct os_file *file, uint64_t offset, uint64_t length);

struct os_file_io {
	struct os_io io;
	bool write;
	/* From any context, with an error or the count. That falls short only for a read, at the
	 * end of the file. */
	void (*done)(struct os_file_io *io, long count);
};

/* Whether os_file_submit() takes any file, and never waits for the store. Never sleeps. */
bool os_file_submit_never_waits(void);
/*
 * For a direct file. Returns true if done() has been or will be called, and false, having started
 * nothing, if the caller must use os_file_read() or os_file_write().
 */
bool os_file_submit(struct os_file *file, struct os_file_io *io);

/* A block device, reached past the host's cache. */
struct os_bdev;

struct os_bdev_io {
	struct os_io io;
	bool write;
	bool fua;
	bool atomic; /* within the limits of the geometry */
	bool nowait;
	/* From any context. With @nowait, -EAGAIN asks for another attempt without it. */
	void (*done)(struct os_bdev_io *io, int error);
	uint64_t opaque;
};

/* As os_file_open(), with -ENOTBLK for a regular file and -EOPNOTSUPP for a zoned device. */
int os_bdev_open(const char *path, bool read_only, struct os_bdev **bdev);
void os_bdev_close(struct os_bdev *bdev);
int os_bdev_measure(struct os_bdev *bdev, struct os_geometry *geometry);
/*
 * Returns true if done() has been or will be called. With @io->nowait it never waits for the store,
 * and returns false, having started nothing, if it would have to.
 */
bool os_bdev_submit(struct os_bdev *bdev, struct os_bdev_io *io);
int os_bdev_flush(struct os_bdev *bdev);
/* Among the errors of these two is -EOPNOTSUPP. */
int os_bdev_zero(struct os_bdev *bdev, uint64_t offset, uint64_t length, bool may_unmap);
int os_bdev_discard(struct os_bdev *bdev, uint64_t offset, uint64_t length);

SCST_END_DECLS

#endif
