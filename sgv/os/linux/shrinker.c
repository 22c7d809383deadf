// SPDX-License-Identifier: GPL-2.0
#include <linux/errno.h>
#include <linux/mm.h>
#include <linux/shrinker.h>

#include "kernel_features.h"
#include "sgv/os/os.h"

static unsigned long (*count_pages)(void);
static unsigned long (*shrink_pages)(unsigned long pages);

static unsigned long count_objects(struct shrinker *unused, struct shrink_control *control)
{
	return count_pages();
}

static unsigned long scan_objects(struct shrinker *unused, struct shrink_control *control)
{
	unsigned long freed = shrink_pages(control->nr_to_scan);

	if (!freed)
		return SHRINK_STOP;
	/* Vectors go whole, so this can be more than was asked for. */
	control->nr_scanned = freed;
	return freed;
}

#ifdef HAVE_SHRINKER_ALLOC
static struct shrinker *shrinker;

static int add_shrinker(void)
{
	shrinker = shrinker_alloc(0, "scst-sgv");
	if (!shrinker)
		return -ENOMEM;
	shrinker->count_objects = count_objects;
	shrinker->scan_objects = scan_objects;
	shrinker_register(shrinker);
	return 0;
}

void sgv_os_shrinker_stop(void)
{
	shrinker_free(shrinker);
}
#else
static struct shrinker shrinker = {
	.count_objects = count_objects,
	.scan_objects = scan_objects,
	.seeks = DEFAULT_SEEKS,
};

static int add_shrinker(void)
{
	return register_shrinker(&shrinker, "scst-sgv");
}

void sgv_os_shrinker_stop(void)
{
	unregister_shrinker(&shrinker);
}
#endif

int sgv_os_shrinker_start(unsigned long (*count)(void),
			  unsigned long (*shrink)(unsigned long pages))
{
	count_pages = count;
	shrink_pages = shrink;
	return add_shrinker();
}
