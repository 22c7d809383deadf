// SPDX-License-Identifier: GPL-2.0
#include <linux/export.h>

#include <scst/scst_sgv.h>

EXPORT_SYMBOL_GPL(scst_init_mem_lim);
EXPORT_SYMBOL_GPL(scst_init_percpu_mem_lim);
EXPORT_SYMBOL_GPL(scst_destroy_mem_lim);
EXPORT_SYMBOL_GPL(sgv_pool_create);
EXPORT_SYMBOL_GPL(sgv_pool_del);
EXPORT_SYMBOL_GPL(sgv_pool_flush);
EXPORT_SYMBOL_GPL(sgv_pool_set_allocator);
EXPORT_SYMBOL_GPL(sgv_pool_alloc);
EXPORT_SYMBOL_GPL(sgv_pool_free);
EXPORT_SYMBOL_GPL(sgv_get_priv);
EXPORT_SYMBOL_GPL(sgv_lend_pages);
