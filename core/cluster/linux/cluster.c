// SPDX-License-Identifier: GPL-2.0
/* scst.ko reaches scst_dlm.ko by name, so that it depends on no lock manager. */
#include <linux/kmod.h>
#include <linux/module.h>
#include <linux/timekeeping.h>
#include <scst/scst_cluster.h>

#include "core/cluster/lock_manager.h"

const struct os_lock_manager *os_lock_manager_get(void)
{
	return try_then_request_module(symbol_get(scst_dlm_lock_manager), "scst_dlm");
}

void os_lock_manager_put(void)
{
	symbol_put(scst_dlm_lock_manager);
}

uint64_t os_wall_clock_ms(void)
{
	return ktime_to_ms(ktime_get_real());
}

EXPORT_SYMBOL_GPL(scst_dev_join_cluster);
EXPORT_SYMBOL_GPL(scst_dev_leave_cluster);
EXPORT_SYMBOL_GPL(scst_dev_in_cluster);
EXPORT_SYMBOL_GPL(scst_dev_get_cluster_state);
EXPORT_SYMBOL_GPL(scst_dev_share_capacity);
EXPORT_SYMBOL_GPL(scst_cmd_exclude_servers);
EXPORT_SYMBOL_GPL(scst_admit_servers);
