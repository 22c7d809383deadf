/* SPDX-License-Identifier: GPL-2.0 */
/* The SGV cache: scatter-gather vectors of pages, kept for reuse. */
#ifndef SCST_SGV_H
#define SCST_SGV_H

#include <scst/scst_types.h>

SCST_BEGIN_DECLS

struct sgv_pool;
struct sgv_pool_obj;

enum sgv_clustering_types {
	sgv_no_clustering,
	sgv_tail_clustering,
	sgv_full_clustering,
};

enum {
	SGV_POOL_ALLOC_NO_CACHED = 1,
	SGV_POOL_NO_ALLOC_ON_CACHE_MISS = 2,
	SGV_POOL_RETURN_OBJ_ON_ALLOC_FAIL = 4,
};

/* Counts and limits the memory that one user has taken from any pools. */
struct scst_mem_lim {
	uint64_t opaque[4];
};

/* Needs no destruction. */
void scst_init_mem_lim(struct scst_mem_lim *mem_lim);
/* Counts per CPU, for the data path. Sleeps; returns 0 or -ENOMEM. */
int scst_init_percpu_mem_lim(struct scst_mem_lim *mem_lim);
void scst_destroy_mem_lim(struct scst_mem_lim *mem_lim);

struct sgv_pool *sgv_pool_create(const char *name, enum sgv_clustering_types clustered, int single_alloc_pages,
				 bool shared, int purge_interval);
void sgv_pool_del(struct sgv_pool *pool);
void sgv_pool_flush(struct sgv_pool *pool);
void sgv_pool_set_allocator(struct sgv_pool *pool,
			    struct page *(*alloc_pages_fn)(struct scatterlist *sg, gfp_t gfp, void *priv),
			    void (*free_pages_fn)(struct scatterlist *sg, int sg_count, void *priv));

struct scatterlist *sgv_pool_alloc(struct sgv_pool *pool, unsigned int size, gfp_t gfp_mask, int flags, int *count,
				   struct sgv_pool_obj **sgv, struct scst_mem_lim *mem_lim, void *priv);
void sgv_pool_free(struct sgv_pool_obj *sgv, struct scst_mem_lim *mem_lim);
void *sgv_get_priv(struct sgv_pool_obj *sgv);
/*
 * Others may hold references to the vector's pages beyond sgv_pool_free(); it is not reused until they have gone.
 * Returns false, and does nothing, if the pages come from a custom allocator.
 */
bool sgv_lend_pages(struct sgv_pool_obj *sgv);

SCST_END_DECLS

#endif
