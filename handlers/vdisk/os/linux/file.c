// SPDX-License-Identifier: GPL-2.0
#include <linux/bvec.h>
#include <linux/fadvise.h>
#include <linux/falloc.h>
#include <linux/highmem.h>
#include <linux/pagemap.h>
#include <linux/refcount.h>
#include <linux/scatterlist.h>
#include <linux/sched/mm.h>
#include <linux/shmem_fs.h>
#include <linux/slab.h>
#include <linux/swap.h>
#include <linux/uio.h>

#include "core/os/os.h"
#include "handlers/vdisk/os/backing.h"
#include "handlers/vdisk/os/linux/open.h"

/* The buffer's entries go to the file system in batches that fit on the stack. */
#define BATCH_VECS 32

struct os_file {
	struct file *file;
	errseq_t opened; /* never advanced, unlike the file's own cursor */
	bool on_tmpfs;
};

int os_file_open(const char *path, bool read_only, bool direct, struct os_file **out)
{
	struct file *file = backing_open(path, read_only, direct);
	struct os_file *self;

	if (IS_ERR(file))
		return PTR_ERR(file);
	if (!file->f_op->read_iter || (!read_only && !file->f_op->write_iter)) {
		backing_close(file);
		return -EMEDIUMTYPE;
	}
	self = os_alloc(sizeof(*self), OS_MAY_SLEEP);
	if (!self) {
		backing_close(file);
		return -ENOMEM;
	}
	self->file = file;
	self->opened = filemap_sample_wb_err(file->f_mapping);
	self->on_tmpfs = shmem_mapping(file->f_mapping);
	*out = self;
	return 0;
}

void os_file_close(struct os_file *self)
{
	backing_close(self->file);
	os_free(self);
}

static bool is_direct(const struct os_file *self)
{
	return self->file->f_flags & O_DIRECT;
}

int os_file_measure(struct os_file *self, struct os_geometry *geometry)
{
	struct block_device *bdev = backing_bdev(self->file);
	struct kstat stat;
	int error;

	*geometry = (struct os_geometry){ .logical_block_size = 1, .physical_block_size = SZ_4K };
	if (bdev) {
		backing_measure(bdev, geometry);
		/* A hole in a block device is a request to write zeros that may unmap. */
		if (!bdev_write_zeroes_sectors(bdev))
			geometry->unmap_granularity = 0;
		geometry->unmap_granularity = PAGE_ALIGN(geometry->unmap_granularity);
		if (is_direct(self))
			geometry->logical_block_size = bdev_logical_block_size(bdev);
		return 0;
	}
	/* On a network file system, i_size may be out of date. */
	error = vfs_getattr(&self->file->f_path, &stat, STATX_SIZE | STATX_DIOALIGN,
			    AT_STATX_FORCE_SYNC);
	if (error)
		return error;
	geometry->size = stat.size;
	geometry->unmap_granularity = i_blocksize(file_inode(self->file));
	if (is_direct(self) && (stat.result_mask & STATX_DIOALIGN))
		geometry->logical_block_size = max(stat.dio_offset_align, 1U);
	return 0;
}

/* Describes at most @limit bytes, from @skip bytes into @sg. */
static void fill_batch(struct iov_iter *iter, int direction, struct bio_vec *vecs,
		       unsigned int room, struct scatterlist *sg, size_t skip, size_t limit)
{
	unsigned int count = 0;
	size_t bytes = 0;

	for (; count < room && bytes < limit; sg = sg_next(sg), skip = 0) {
		struct bio_vec *vec = &vecs[count++];

		vec->bv_page = sg_page(sg);
		vec->bv_offset = sg->offset + skip;
		vec->bv_len = min(sg->length - skip, limit - bytes);
		bytes += vec->bv_len;
	}
	iov_iter_bvec(iter, direction, vecs, count, bytes);
}

/*
 * Returns the count or an error. A short transfer may hide an error, which the next call then
 * reports, so only a count of 0 ends the file. Permission was checked at the open, not against
 * whichever thread comes here.
 */
static long transfer(struct file *file, const struct os_io *io, int direction, int flags)
{
	struct bio_vec vecs[BATCH_VECS];
	struct scatterlist *sg = io->sg;
	size_t done = 0, skip = 0;

	while (done < io->length) {
		struct iov_iter iter;
		struct kiocb iocb;
		ssize_t moved;

		while (skip >= sg->length) {
			skip -= sg->length;
			sg = sg_next(sg);
		}
		fill_batch(&iter, direction, vecs, BATCH_VECS, sg, skip, io->length - done);
		init_sync_kiocb(&iocb, file);
		iocb.ki_pos = io->offset + done;
		iocb.ki_flags |= flags;
		moved = direction == WRITE ? file->f_op->write_iter(&iocb, &iter) :
					     file->f_op->read_iter(&iocb, &iter);
		if (moved < 0)
			return moved;
		if (!moved)
			break;
		done += moved;
		skip += moved;
	}
	return done;
}

/* Copies from within one page of a tmpfs file, unless that would take a swap-in or the page's lock.
 */
static bool copy_resident(struct address_space *mapping, loff_t pos, void *to, size_t length)
{
	const pgoff_t index = pos >> PAGE_SHIFT;
	struct folio *folio = filemap_get_folio(mapping, index);
	struct page *page;
	bool usable;

	if (IS_ERR_OR_NULL(folio)) {
		/* A page in swap leaves an entry behind; only a hole has none. */
		if (xa_load(&mapping->i_pages, index))
			return false;
		memset(to, 0, length);
		return true;
	}
	page = folio_file_page(folio, index);
	usable = folio_test_uptodate(folio) && !PageHWPoison(page);
	if (usable) {
		if (mapping_writably_mapped(mapping))
			flush_dcache_page(page);
		memcpy(to, page_address(page) + offset_in_page(pos), length);
		folio_mark_accessed(folio);
	}
	folio_put(folio);
	return usable;
}

/* tmpfs has no read that refuses to wait. Elsewhere the cache may be stale, and only the file
 * system can tell. */
static bool read_tmpfs(struct address_space *mapping, const struct os_io *io)
{
	const loff_t end = io->offset + io->length;
	struct scatterlist *sg = io->sg;
	loff_t pos = io->offset;
	size_t filled = 0;

	if (end > i_size_read(mapping->host))
		return false;
	while (pos < end) {
		size_t length;

		if (filled == sg->length) {
			sg = sg_next(sg);
			filled = 0;
			cond_resched();
		}
		length = min3((size_t)(end - pos), sg->length - filled,
			      (size_t)(PAGE_SIZE - offset_in_page(pos)));
		if (!copy_resident(mapping, pos, sg_virt(sg) + filled, length))
			return false;
		pos += length;
		filled += length;
	}
	return true;
}

bool os_file_read_cached(struct os_file *self, const struct os_io *io)
{
	struct file *file = self->file;

	if (is_direct(self))
		return false;
	if (self->on_tmpfs)
		return read_tmpfs(file->f_mapping, io);
	/* IOCB_NOWAIT alone would start readahead, which waits for metadata and for room in the
	 * queue. */
	return (file->f_mode & FMODE_NOWAIT) &&
	       transfer(file, io, READ, IOCB_NOWAIT | IOCB_NOIO) == io->length;
}

/* Here and below: an initiator on this machine, over any transport, cleans its pages through us. */
long os_file_read(struct os_file *self, const struct os_io *io)
{
	const unsigned int changes = os_begin_serving_reclaim();
	const long count = transfer(self->file, io, READ, 0);

	os_end_serving_reclaim(changes);
	return count;
}

int os_file_write(struct os_file *self, const struct os_io *io)
{
	const unsigned int changes = os_begin_serving_reclaim();
	long count;

	file_start_write(self->file);
	count = transfer(self->file, io, WRITE, 0);
	file_end_write(self->file);
	os_end_serving_reclaim(changes);
	if (count < 0)
		return count;
	return count == io->length ? 0 : -EIO;
}

int os_file_sync(struct os_file *self, uint64_t offset, uint64_t length)
{
	const unsigned int changes = os_begin_serving_reclaim();
	const loff_t last = length ? offset + length - 1 : LLONG_MAX;
	const int error = vfs_fsync_range(self->file, offset, last, true);

	os_end_serving_reclaim(changes);
	return error;
}

int os_file_writeback_error(struct os_file *self)
{
	return filemap_check_wb_err(self->file->f_mapping, self->opened);
}

int os_file_zero(struct os_file *self, uint64_t offset, uint64_t length, bool punch)
{
	const int mode =
		FALLOC_FL_KEEP_SIZE | (punch ? FALLOC_FL_PUNCH_HOLE : FALLOC_FL_ZERO_RANGE);
	struct block_device *bdev = backing_bdev(self->file);
	unsigned int changes;
	int error;

	/*
	 * A block device drops the range from its cache before it tries, so the range must be one
	 * that it takes. Nothing but whole pages can be dropped without a race with their other
	 * blocks.
	 */
	if (bdev &&
	    !IS_ALIGNED(offset | length, max_t(u64, bdev_logical_block_size(bdev), PAGE_SIZE)))
		return -EOPNOTSUPP;
	changes = os_begin_serving_reclaim();
	error = vfs_fallocate(self->file, mode, offset, length);
	os_end_serving_reclaim(changes);
	return error;
}

bool os_file_can_punch(struct os_file *self)
{
	/* Far past the end, where the file cannot have grown to meanwhile. */
	const loff_t last = min_t(loff_t, file_inode(self->file)->i_sb->s_maxbytes, 1LL << 62) - 1;

	return backing_bdev(self->file) || last < i_size_read(file_inode(self->file)) ||
	       os_file_zero(self, last, 1, true) != -EOPNOTSUPP;
}

int64_t os_file_seek(struct os_file *self, uint64_t offset, bool hole)
{
	if (backing_bdev(self->file))
		return -EOPNOTSUPP;
	return vfs_llseek(self->file, offset, hole ? SEEK_HOLE : SEEK_DATA);
}

void os_file_prefetch(struct os_file *self, uint64_t offset, uint64_t length)
{
	const unsigned int changes = os_begin_serving_reclaim();

	if (!is_direct(self))
		vfs_fadvise(self->file, offset, length, POSIX_FADV_WILLNEED);
	os_end_serving_reclaim(changes);
}

void os_file_forget(struct os_file *self, uint64_t offset, uint64_t length)
{
	if (!self->on_tmpfs)
		invalidate_mapping_pages(self->file->f_mapping, offset >> PAGE_SHIFT,
					 (offset + length - 1) >> PAGE_SHIFT);
}

struct async_io {
	struct kiocb iocb;
	struct os_file_io *io;
	/* The submitter's and the completion's: the file must outlive the call that submits. */
	refcount_t users;
	long count;
	struct bio_vec vecs[];
};

static void put_async_io(struct async_io *async)
{
	struct os_file_io *io = async->io;
	long count;

	if (!refcount_dec_and_test(&async->users))
		return;
	count = async->count;
	kfree(async);
	io->done(io, count);
}

static void complete_async_io(struct kiocb *iocb, long count)
{
	struct async_io *async = container_of(iocb, struct async_io, iocb);
	const struct os_file_io *io = async->io;
	struct file *file = iocb->ki_filp;

	if (io->write && !backing_bdev(file))
		kiocb_end_write(iocb);
	if (count >= 0 && count < io->io.length &&
	    (io->write || io->io.offset + count < i_size_read(file->f_mapping->host)))
		count = -EIO;
	async->count = count;
	put_async_io(async);
}

bool os_file_submit_never_waits(void)
{
	return false;
}

bool os_file_submit(struct os_file *self, struct os_file_io *io)
{
	struct async_io *async =
		kmalloc(struct_size(async, vecs, io->io.sg_count), GFP_NOIO | __GFP_NOWARN);
	struct file *file = self->file;
	struct iov_iter iter;
	unsigned int changes;
	ssize_t count;

	if (!async)
		return false;
	async->io = io;
	refcount_set(&async->users, 2);
	fill_batch(&iter, io->write ? WRITE : READ, async->vecs, io->io.sg_count, io->io.sg, 0,
		   io->io.length);
	init_sync_kiocb(&async->iocb, file);
	async->iocb.ki_pos = io->io.offset;
	async->iocb.ki_complete = complete_async_io;

	changes = os_begin_serving_reclaim();
	if (io->write && !backing_bdev(file))
		kiocb_start_write(&async->iocb);
	count = io->write ? file->f_op->write_iter(&async->iocb, &iter) :
			    file->f_op->read_iter(&async->iocb, &iter);
	os_end_serving_reclaim(changes);
	if (count != -EIOCBQUEUED)
		complete_async_io(&async->iocb, count);
	put_async_io(async);
	return true;
}
