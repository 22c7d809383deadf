// SPDX-License-Identifier: GPL-2.0
/* The kernel allocates a shrinker, instead of registering the caller's. */
#include <linux/mm.h>
#include <linux/shrinker.h>

struct shrinker *probe(void)
{
	return shrinker_alloc(0, "probe");
}
