/* SPDX-License-Identifier: GPL-2.0 */
/* Starts and stops the iSCSI target driver, for the kernel module or for a process that links it.
 */
#ifndef SCST_ISCSI_MODULE_H
#define SCST_ISCSI_MODULE_H

#include <scst/scst_types.h>

SCST_BEGIN_DECLS

int scst_iscsi_init(void);
/* Closes every connection and deletes every target. */
void scst_iscsi_exit(void);

SCST_END_DECLS

#endif
