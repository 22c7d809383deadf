// SPDX-License-Identifier: GPL-2.0
#include <linux/file.h>
#include <linux/fs.h>
#include <linux/mount.h>
#include <linux/namei.h>

#include "core/os/os.h"
#include "core/state/state_file.h"
#include "kernel_features.h"

#ifndef HAVE_MNT_IDMAP
#define mnt_idmap mnt_user_ns
#define old_mnt_idmap old_mnt_userns
#define new_mnt_idmap new_mnt_userns
#endif

/* O_NONBLOCK, so that a FIFO in a file's place cannot hang the open. */
static struct file *open_regular(const char *path, int flags)
{
	struct file *file = filp_open(path, flags | O_LARGEFILE | O_NONBLOCK, 0600);

	if (IS_ERR(file) || S_ISREG(file_inode(file)->i_mode))
		return file;
	fput(file);
	return ERR_PTR(-EINVAL);
}

int os_state_read(const char *path, size_t limit, void **data, size_t *length)
{
	struct file *file = open_regular(path, O_RDONLY);
	loff_t size, done = 0;
	ssize_t result = 0;
	void *buffer;

	if (IS_ERR(file))
		return PTR_ERR(file);
	size = i_size_read(file_inode(file));
	buffer = size <= limit ? os_alloc(size + 1, OS_MAY_SLEEP) : NULL;
	if (!buffer)
		result = size <= limit ? -ENOMEM : -EFBIG;
	while (result >= 0 && done < size)
		result = kernel_read(file, buffer + done, size - done, &done) ?: -EIO;
	fput(file);
	if (result < 0) {
		os_free(buffer);
		return result;
	}
	*data = buffer;
	*length = size;
	return 0;
}

int os_state_write(const char *path, const void *data, size_t length)
{
	struct file *file = open_regular(path, O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW);
	ssize_t result = 0;
	loff_t done = 0;

	if (IS_ERR(file))
		return PTR_ERR(file);
	while (result >= 0 && done < length)
		result = kernel_write(file, data + done, length - done, &done) ?: -EIO;
	if (result >= 0)
		result = vfs_fsync(file, 0);
	fput(file);
	return result;
}

/* Ends a change to a directory, and closes it. */
static int sync_dir(struct file *dir, int result)
{
	if (!result)
		result = vfs_fsync(dir, 0);
	fput(dir);
	return result;
}

int os_state_make_dir(const char *parent, const char *path)
{
	struct dentry *child;
	struct path where;
	struct file *dir;
	int result;

	child = kern_path_create(AT_FDCWD, path, &where, LOOKUP_DIRECTORY);
	if (IS_ERR(child))
		return PTR_ERR(child);
	result = vfs_mkdir(mnt_idmap(where.mnt), d_inode(where.dentry), child, 0755);
	done_path_create(&where, child);
	if (result)
		return result;
	dir = filp_open(parent, O_RDONLY | O_DIRECTORY, 0);
	return IS_ERR(dir) ? PTR_ERR(dir) : sync_dir(dir, 0);
}

static int rename_locked(const struct path *dir, struct dentry *from, const char *to)
{
	struct renamedata rename = {
		.old_mnt_idmap = mnt_idmap(dir->mnt),
		.old_dir = d_inode(dir->dentry),
		.old_dentry = from,
		.new_mnt_idmap = mnt_idmap(dir->mnt),
		.new_dir = d_inode(dir->dentry),
		.new_dentry = lookup_one_len(to, dir->dentry, strlen(to)),
	};
	int result;

	if (IS_ERR(rename.new_dentry))
		return PTR_ERR(rename.new_dentry);
	result = vfs_rename(&rename);
	dput(rename.new_dentry);
	return result;
}

/* Without @to, unlinks. */
static int move_locked(const struct path *dir, const char *name, const char *to)
{
	struct dentry *entry = lookup_one_len(name, dir->dentry, strlen(name));
	int result;

	if (IS_ERR(entry))
		return PTR_ERR(entry);
	if (d_is_negative(entry))
		result = -ENOENT;
	else if (to)
		result = rename_locked(dir, entry, to);
	else
		result = vfs_unlink(mnt_idmap(dir->mnt), d_inode(dir->dentry), entry, NULL);
	dput(entry);
	return result;
}

int os_state_rename(const char *path, const char *from, const char *to)
{
	struct file *dir = filp_open(path, O_RDONLY | O_DIRECTORY, 0);
	int result;

	if (IS_ERR(dir))
		return PTR_ERR(dir);
	result = mnt_want_write(dir->f_path.mnt);
	if (!result) {
		inode_lock_nested(d_inode(dir->f_path.dentry), I_MUTEX_PARENT);
		result = move_locked(&dir->f_path, from, to);
		inode_unlock(d_inode(dir->f_path.dentry));
		mnt_drop_write(dir->f_path.mnt);
	}
	return sync_dir(dir, result);
}

int os_state_unlink(const char *path, const char *name)
{
	return os_state_rename(path, name, NULL);
}
