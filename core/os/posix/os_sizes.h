/* SPDX-License-Identifier: GPL-2.0 */
/* The sizes of the seam's objects in a process. Each is checked where its type is defined. */
#ifndef SCST_OS_SIZES_H
#define SCST_OS_SIZES_H

#define OS_PAGE_SIZE 4096
#define OS_SCATTERLIST_SIZE 32
#define OS_LOCK_KEY_SIZE 0
#define OS_SPINLOCK_SIZE 48
#define OS_MUTEX_SIZE 48
#define OS_WAITQ_SIZE 104
#define OS_WORK_SIZE 8
#define OS_DELAYED_WORK_SIZE 8
#define OS_TASKLET_SIZE 8
#define OS_IO_PLUG_SIZE 8

#endif
