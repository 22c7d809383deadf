/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Pages into which a batch of short PDUs is copied for a socket. Its own would come from the page
 * allocator each time, and be cleared first wherever init_on_alloc is set.
 */
#ifndef SCST_ISCSI_SEND_PAGES_H
#define SCST_ISCSI_SEND_PAGES_H

#include <linux/bvec.h>
#include <linux/sizes.h>

#define SEND_PAGE_ORDER get_order(SZ_32K)
#define SEND_PAGE_SIZE (PAGE_SIZE << SEND_PAGE_ORDER)

/*
 * Room in a compound page, with old contents, for @length bytes or at least half a page of them.
 * Put the page once it is sent. It is NULL without memory.
 */
struct bio_vec iscsi_send_room_get(size_t length);
/* When no socket is left. */
void iscsi_send_pages_free(void);

#endif
