/* SPDX-License-Identifier: GPL-2.0 */
/* Small files that outlive a reboot. These wait for the file system, and return 0 or a negative
 * errno. */
#ifndef SCST_STATE_FILE_H
#define SCST_STATE_FILE_H

#include <scst/scst_types.h>

SCST_BEGIN_DECLS

/* *@data comes from os_alloc(). -EFBIG for more than @limit bytes. */
int os_state_read(const char *path, size_t limit, void **data, size_t *length);
/* Creates or overwrites the file, and syncs its contents. */
int os_state_write(const char *path, const void *data, size_t length);
/* Each of these is durable on return. */
int os_state_make_dir(const char *parent, const char *path);
int os_state_rename(const char *dir, const char *from, const char *to);
int os_state_unlink(const char *dir, const char *name);

SCST_END_DECLS

#endif
