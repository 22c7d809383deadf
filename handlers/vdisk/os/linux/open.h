/* SPDX-License-Identifier: GPL-2.0 */
/* Opening and closing, which files and block devices have in common. */
#ifndef SCST_VDISK_OPEN_H
#define SCST_VDISK_OPEN_H

#include <linux/blkdev.h>
#include <linux/fs.h>

#include "handlers/vdisk/os/backing.h"

/* See os_file_open() and os_file_close(). */
struct file *backing_open(const char *path, bool read_only, bool direct);
void backing_close(struct file *file);

/* Sets the size and the fields about unmapping. */
void backing_measure(struct block_device *bdev, struct os_geometry *geometry);

/* NULL for a regular file. */
static inline struct block_device *backing_bdev(struct file *file)
{
	return S_ISBLK(file_inode(file)->i_mode) ? I_BDEV(file->f_mapping->host) : NULL;
}

#endif
