// SPDX-License-Identifier: GPL-2.0
#include "targets/iscsi/os/linux/send_pages.h"

#include <linux/gfp.h>
#include <linux/local_lock.h>
#include <linux/mm.h>
#include <linux/percpu.h>

#define PAGES_PER_CPU 32

/* It has a reference to each page. One that has no other is free. */
struct shelf {
	local_lock_t lock;
	unsigned int next_to_replace;
	struct page *open; /* one of the pages; nobody has been given its bytes from @used on */
	unsigned int used;
	struct page *pages[PAGES_PER_CPU];
};

static DEFINE_PER_CPU(struct shelf, shelves) = { .lock = INIT_LOCAL_LOCK(lock) };

/* The first that is free, so that few stay in use and in the CPU's cache. */
static struct page *take_free_page(struct shelf *shelf)
{
	unsigned int i;

	for (i = 0; i < PAGES_PER_CPU && shelf->pages[i]; i++) {
		if (page_ref_count(shelf->pages[i]) != 1)
			continue;
		/* Pairs with put_page(): the last borrower's reads come before our writes. */
		smp_acquire__after_ctrl_dep();
		return shelf->pages[i];
	}
	return NULL;
}

/* In turn, so that the pages which a stalled connection keeps do not fill the shelf for good. */
static struct page *add_page(struct shelf *shelf)
{
	struct page **slot = &shelf->pages[shelf->next_to_replace];
	struct page *page = alloc_pages(GFP_NOWAIT | __GFP_NOWARN | __GFP_COMP, SEND_PAGE_ORDER);

	if (!page)
		return NULL;
	if (*slot)
		put_page(*slot);
	*slot = page;
	shelf->next_to_replace = (shelf->next_to_replace + 1) % PAGES_PER_CPU;
	return page;
}

struct bio_vec iscsi_send_room_get(size_t length)
{
	struct bio_vec room = {};
	struct shelf *shelf;

	local_lock(&shelves.lock);
	shelf = this_cpu_ptr(&shelves);
	if (!shelf->open || SEND_PAGE_SIZE - shelf->used < min(length, SEND_PAGE_SIZE / 2)) {
		shelf->open = take_free_page(shelf) ?: add_page(shelf);
		shelf->used = 0;
	}
	if (shelf->open) {
		room.bv_page = shelf->open;
		room.bv_offset = shelf->used;
		room.bv_len = min(length, SEND_PAGE_SIZE - shelf->used);
		shelf->used += room.bv_len;
		get_page(room.bv_page);
	}
	local_unlock(&shelves.lock);
	return room;
}

void iscsi_send_pages_free(void)
{
	unsigned int cpu, i;

	for_each_possible_cpu(cpu) {
		struct shelf *shelf = per_cpu_ptr(&shelves, cpu);

		for (i = 0; i < PAGES_PER_CPU && shelf->pages[i]; i++)
			put_page(shelf->pages[i]);
	}
}
