// SPDX-License-Identifier: GPL-2.0
/* The block layer knows which devices write atomically. */
#include <linux/blkdev.h>

blk_opf_t probe(struct block_device *bdev)
{
	return bdev_can_atomic_write(bdev) ? REQ_ATOMIC : 0;
}
