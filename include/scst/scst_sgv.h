/* SPDX-License-Identifier: GPL-2.0 */
/* The SGV cache: scatter-gather vectors of pages, kept for reuse. Documentation/sgv.md says how it
 * works. */
#ifndef SCST_SGV_H
#define SCST_SGV_H

#include <scst/scst_types.h>

SCST_BEGIN_DECLS

struct sgv_pool;
struct sgv_pool_obj;

/* Whether physically adjacent pages share an entry. */
enum sgv_clustering_types {
	sgv_no_clustering,   /* one page in each entry */
	sgv_tail_clustering, /* a page may join the one before it, so their order is kept */
	sgv_full_clustering, /* a page may join any other */
};

/* Flags of sgv_pool_alloc() */
enum {
	/* Builds a vector of just the pages needed, and destroys it when it is freed. */
	SGV_POOL_ALLOC_NO_CACHED = 1,
	/* Fails unless a cached vector fits. */
	SGV_POOL_NO_ALLOC_ON_CACHE_MISS = 2,
	/*
	 * A failure still sets *@sgv, memory permitting, to an object without pages. If a cache
	 * miss was the only cause, *@count is how many pages the vector will need. Free the object,
	 * or pass it in *@sgv to another call with this flag, which then builds a new vector and
	 * does not look for a cached one. So with this flag, and only then, *@sgv must be NULL or
	 * such an object on entry.
	 */
	SGV_POOL_RETURN_OBJ_ON_ALLOC_FAIL = 4,
};

/* Limits the memory that one user takes from any pools. It must not move while any is taken. */
struct scst_mem_lim {
	uint64_t opaque[4];
};

/* Sets the limit to scst_max_dev_cmd_mem. Needs no destruction. */
void scst_init_mem_lim(struct scst_mem_lim *mem_lim);
/* The same, counted per CPU for the data path. Sleeps; returns 0 or -ENOMEM. Destroy it. */
int scst_init_percpu_mem_lim(struct scst_mem_lim *mem_lim);
/* Its vectors must have been freed. */
void scst_destroy_mem_lim(struct scst_mem_lim *mem_lim);

/**
 * sgv_pool_create() - create a pool, or join a shared one
 * @name: unique among pools; copied
 * @clustered: how pages are merged
 * @single_alloc_pages: the size of every cached vector; 0 for powers of two, up to 1,024 pages
 * @shared: if this address space has a shared pool of this name, return that one, as it is
 * @purge_interval: a vector that is idle for one to two times this many seconds is destroyed;
 *                  0 means 60. If it is negative, neither time nor the system's need for memory
 *                  takes vectors from the pool
 *
 * Sleeps. Return: NULL for a bad argument, for a name that is taken, or without memory.
 */
struct sgv_pool *sgv_pool_create(const char *name, enum sgv_clustering_types clustered,
				 int single_alloc_pages, bool shared, int purge_interval);
/* Undoes one sgv_pool_create(); the last needs all vectors to be free. Sleeps. Ignores NULL. */
void sgv_pool_del(struct sgv_pool *pool);
/* Destroys the cached vectors. Sleeps. */
void sgv_pool_flush(struct sgv_pool *pool);

/**
 * sgv_pool_set_allocator() - take a pool's pages from somewhere else than the system
 * @pool: has no vectors yet, or has this allocator already
 * @alloc_pages_fn: puts one page in @sg with sg_set_page() and returns it, or returns NULL
 * @free_pages_fn: takes back the pages of a vector, or those that were given before a failure
 *
 * Pages are asked for until the entries add up to a whole vector. Each entry is a whole page,
 * except that the first may start at an offset; one more is needed then. They are not cleared.
 *
 * They come back merged as the pool's clustering says. That happens in any context, memory reclaim
 * and other pools' allocations included, so @free_pages_fn may not sleep.
 */
void sgv_pool_set_allocator(struct sgv_pool *pool,
			    struct page *(*alloc_pages_fn)(struct scatterlist *sg, gfp_t gfp,
							   void *priv),
			    void (*free_pages_fn)(struct scatterlist *sg, int sg_count,
						  void *priv));

/**
 * sgv_pool_alloc() - get a vector
 * @pool: where from
 * @size: in bytes, not 0. A size above the pool's largest is served, but not cached
 * @gfp_mask: for a new vector. A cached one is not checked against it, so keep a pool to one zone
 * @flags: SGV_POOL_ flags
 * @count: receives the number of entries
 * @sgv: receives the handle for sgv_pool_free(), or NULL
 * @mem_lim: is charged the whole vector, which may be larger than @size; may be NULL
 * @priv: for the allocator and sgv_get_priv()
 *
 * New pages are cleared. A cached vector holds what its last user left, so write every byte that
 * you pass on. Undo any change to the entries before freeing it. From any context that @gfp_mask
 * suits; it never waits for a limit.
 *
 * Return: an array, not chained, of exactly @size bytes and with its end marked; or NULL, for now,
 * at a limit or without memory.
 */
struct scatterlist *sgv_pool_alloc(struct sgv_pool *pool, unsigned int size, gfp_t gfp_mask,
				   int flags, int *count, struct sgv_pool_obj **sgv,
				   struct scst_mem_lim *mem_lim, void *priv);
/* From any context and CPU. @mem_lim is the one that was charged. Ignores a NULL @sgv. */
void sgv_pool_free(struct sgv_pool_obj *sgv, struct scst_mem_lim *mem_lim);
/* The @priv of sgv_pool_alloc(); with a custom allocator, of the call that built the vector. */
void *sgv_get_priv(struct sgv_pool_obj *sgv);
/*
 * Others may hold references to the vector's pages beyond sgv_pool_free(); it is not reused until
 * they have gone. No page is compound, so a borrower needs a reference to each page of a clustered
 * entry. Returns false, and does nothing, if the pages come from a custom allocator.
 */
bool sgv_lend_pages(struct sgv_pool_obj *sgv);

SCST_END_DECLS

#endif
