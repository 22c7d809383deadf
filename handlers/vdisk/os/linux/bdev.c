// SPDX-License-Identifier: GPL-2.0
#include <linux/bio.h>
#include <linux/blk-mq.h>
#include <linux/scatterlist.h>

#include "core/os/os.h"
#include "handlers/vdisk/os/backing.h"
#include "handlers/vdisk/os/linux/open.h"
#include "kernel_features.h"

struct os_bdev {
	struct block_device *bdev;
	struct file *file;
	bool never_waits;
	struct bio_set
		bios; /* the device's own, so that a stuck one cannot hold another's reserve */
};

/* In os_bdev_io.opaque */
struct progress {
	atomic_t bios;
	int error;
};

static struct progress *progress_of(struct os_bdev_io *io)
{
	BUILD_BUG_ON(sizeof(struct progress) > sizeof(io->opaque));
	return (struct progress *)&io->opaque;
}

/*
 * Whether REQ_NOWAIT can be trusted. A driver with BLK_MQ_F_BLOCKING may sleep in the submitter in
 * spite of it. md takes a member's BLK_STS_AGAIN for a failed disk, and any stacked device may have
 * md below it.
 */
static bool never_waits(struct block_device *bdev)
{
	struct request_queue *queue = bdev_get_queue(bdev);

	return bdev_nowait(bdev) && queue_is_mq(queue) &&
	       !(queue->tag_set->flags & BLK_MQ_F_BLOCKING);
}

static int attach(struct os_bdev *self, struct file *file)
{
	self->file = file;
	self->bdev = backing_bdev(file);
	if (!self->bdev)
		return -ENOTBLK;
	if (bdev_is_zoned(self->bdev))
		return -EOPNOTSUPP;
	self->never_waits = never_waits(self->bdev);
	return bioset_init(&self->bios, BIO_POOL_SIZE, 0, BIOSET_NEED_BVECS);
}

int os_bdev_open(const char *path, bool read_only, struct os_bdev **out)
{
	struct file *file = backing_open(path, read_only, false);
	struct os_bdev *self;
	int error;

	if (IS_ERR(file))
		return PTR_ERR(file);
	self = os_alloc(sizeof(*self), OS_MAY_SLEEP);
	error = self ? attach(self, file) : -ENOMEM;
	if (error) {
		os_free(self);
		backing_close(file);
		return error;
	}
	*out = self;
	return 0;
}

void os_bdev_close(struct os_bdev *self)
{
	bioset_exit(&self->bios);
	backing_close(self->file);
	os_free(self);
}

#ifdef HAVE_ATOMIC_WRITES
#define ATOMIC_WRITE_FLAG REQ_ATOMIC

static void measure_atomic_writes(struct block_device *bdev, struct os_geometry *geometry)
{
	const struct request_queue *queue = bdev_get_queue(bdev);
	/* It must fit one bio, even from a buffer that starts within a page. */
	const unsigned int most = min_t(unsigned int, queue_atomic_write_unit_max_bytes(queue),
					BIO_MAX_VECS / 2 * PAGE_SIZE);
	const unsigned int least = queue_atomic_write_unit_min_bytes(queue);

	if (!bdev_can_atomic_write(bdev) || most < least)
		return;
	geometry->atomic_most = most;
	geometry->atomic_granularity = least;
	/* No write that starts at a multiple of the longest can cross a boundary. */
	geometry->atomic_alignment = queue_atomic_write_boundary_bytes(queue) ? most : least;
}
#else
#define ATOMIC_WRITE_FLAG ((__force blk_opf_t)0)

static void measure_atomic_writes(struct block_device *bdev, struct os_geometry *geometry)
{
}
#endif

int os_bdev_measure(struct os_bdev *self, struct os_geometry *geometry)
{
	*geometry = (struct os_geometry){};
	backing_measure(self->bdev, geometry);
	measure_atomic_writes(self->bdev, geometry);
	geometry->logical_block_size = bdev_logical_block_size(self->bdev);
	geometry->physical_block_size = bdev_physical_block_size(self->bdev);
	return 0;
}

static void end_bio(struct bio *bio)
{
	struct os_bdev_io *io = bio->bi_private;
	struct progress *progress = progress_of(io);

	if (unlikely(bio->bi_status))
		cmpxchg(&progress->error, 0, blk_status_to_errno(bio->bi_status));
	/* Before done(), after which the bio_set may go. */
	bio_put(bio);
	if (atomic_dec_and_test(&progress->bios))
		io->done(io, progress->error);
}

static blk_opf_t operation_of(const struct os_bdev_io *io)
{
	/* These flags mark a write as direct I/O, which write-back throttling leaves alone. */
	blk_opf_t opf = io->write ? REQ_OP_WRITE | REQ_SYNC | REQ_IDLE : REQ_OP_READ;

	if (io->write && io->fua)
		opf |= REQ_FUA;
	if (io->atomic)
		opf |= ATOMIC_WRITE_FLAG;
	if (io->nowait)
		opf |= REQ_NOWAIT;
	return opf;
}

/* What of a transfer is in no bio yet. */
struct remainder {
	struct scatterlist *sg;
	unsigned int sg_count;
	unsigned int length;
};

/* NULL only with @io->nowait. */
static struct bio *next_bio(struct os_bdev *self, struct os_bdev_io *io, struct remainder *rest)
{
	unsigned int vecs = bio_max_segs(rest->sg_count);
	struct bio *bio =
		bio_alloc_bioset(self->bdev, vecs, operation_of(io),
				 io->nowait ? GFP_NOWAIT | __GFP_NOWARN : GFP_NOIO, &self->bios);

	if (!bio)
		return NULL;
	bio->bi_iter.bi_sector = (io->io.offset + io->io.length - rest->length) >> SECTOR_SHIFT;
	bio->bi_end_io = end_bio;
	bio->bi_private = io;
	for (; vecs && rest->length; vecs--) {
		const unsigned int length = min(rest->sg->length, rest->length);

		__bio_add_page(bio, sg_page(rest->sg), length, rest->sg->offset);
		rest->length -= length;
		rest->sg = sg_next(rest->sg);
		rest->sg_count--;
	}
	return bio;
}

/* Only a hint, which saves building a bio that the block layer would refuse to split. */
static bool fits_one_request(struct os_bdev *self, const struct os_io *io)
{
	return io->sg_count <= BIO_MAX_VECS &&
	       io->length >> SECTOR_SHIFT <= queue_max_sectors(bdev_get_queue(self->bdev));
}

/* Each bio is submitted before the next is allocated, as a mempool requires. */
static void submit_all(struct os_bdev *self, struct os_bdev_io *io, struct remainder *rest)
{
	const unsigned int block_size = bdev_logical_block_size(self->bdev);
	struct blk_plug plug;

	blk_start_plug(&plug);
	while (rest->length) {
		struct bio *bio = next_bio(self, io, rest);

		/* Possible only if a target driver's own buffer has entries of odd lengths. */
		if (!IS_ALIGNED(bio->bi_iter.bi_size, block_size) || (io->atomic && rest->length)) {
			bio_io_error(bio);
			break;
		}
		/* The last bio takes over our count, so @io is not ours after its submission. */
		if (rest->length)
			atomic_inc(&progress_of(io)->bios);
		submit_bio(bio);
	}
	blk_finish_plug(&plug);
}

bool os_bdev_submit(struct os_bdev *self, struct os_bdev_io *io)
{
	struct remainder rest = { io->io.sg, io->io.sg_count, io->io.length };
	struct bio *bio;

	*progress_of(io) = (struct progress){ .bios = ATOMIC_INIT(1) };
	if (!io->nowait) {
		submit_all(self, io, &rest);
		return true;
	}
	if (!self->never_waits || !fits_one_request(self, &io->io))
		return false;
	bio = next_bio(self, io, &rest);
	if (!bio)
		return false;
	submit_bio(bio);
	return true;
}

int os_bdev_flush(struct os_bdev *self)
{
	return blkdev_issue_flush(self->bdev);
}

int os_bdev_zero(struct os_bdev *self, uint64_t offset, uint64_t length, bool may_unmap)
{
	return blkdev_issue_zeroout(self->bdev, offset >> SECTOR_SHIFT, length >> SECTOR_SHIFT,
				    GFP_NOIO, may_unmap ? 0 : BLKDEV_ZERO_NOUNMAP);
}

int os_bdev_discard(struct os_bdev *self, uint64_t offset, uint64_t length)
{
	if (!bdev_max_discard_sectors(self->bdev))
		return -EOPNOTSUPP;
	return blkdev_issue_discard(self->bdev, offset >> SECTOR_SHIFT, length >> SECTOR_SHIFT,
				    GFP_NOIO);
}
