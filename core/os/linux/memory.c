// SPDX-License-Identifier: GPL-2.0
#include <linux/atomic.h>
#include <linux/mm.h>
#include <linux/scatterlist.h>
#include <linux/slab.h>

#include "core/os/os.h"

#ifdef CONFIG_HIGHMEM
#error "Buffers are reached through the direct map, so kernels with high memory are not supported"
#endif

/* Shared between CPUs, which is harmless because the data path does not allocate. */
static atomic_long_t outstanding;

gfp_t os_gfp(enum os_alloc_mode mode)
{
	return (mode == OS_ATOMIC ? GFP_ATOMIC : GFP_KERNEL) | __GFP_NOWARN;
}

gfp_t os_gfp_dma(gfp_t gfp)
{
	return gfp | GFP_DMA;
}

void *os_alloc(size_t size, enum os_alloc_mode mode)
{
	void *memory =
		mode == OS_ATOMIC ? kzalloc(size, os_gfp(mode)) : kvzalloc(size, os_gfp(mode));

	if (memory)
		atomic_long_inc(&outstanding);
	return memory;
}

void os_free(void *memory)
{
	if (!memory)
		return;
	atomic_long_dec(&outstanding);
	kvfree(memory);
}

void *os_alloc_for_peer(size_t size)
{
	return kzalloc(size, GFP_KERNEL);
}

void os_free_from_peer(void *memory)
{
	kfree(memory);
}

long os_outstanding_allocations(void)
{
	return atomic_long_read(&outstanding);
}

struct os_segment os_sg_take(struct scatterlist **sg)
{
	struct os_segment segment = { .data = sg_virt(*sg), .length = (*sg)->length };

	*sg = sg_next(*sg);
	return segment;
}
