// SPDX-License-Identifier: GPL-2.0
#include <linux/fs.h>
#include <linux/mount.h>

void probe(struct renamedata *rename, struct vfsmount *mount)
{
	rename->old_mnt_idmap = mnt_idmap(mount);
}
