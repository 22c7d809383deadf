#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# FUA and SYNCHRONIZE CACHE reach the store in each cache mode, and a plain write does not pay for that.
# timeout: 900
. "$(dirname "$0")/lib.sh"

stop_background_writeback
fs=$(loop_device fs.img 12M)
require 'the target starts' start_target
require 'ext4 is mounted' ext4_on "$fs" /mnt/fs
mount -o remount,commit=3600 /mnt/fs
for name in back through nv; do head -c 1M /dev/zero >/mnt/fs/$name; done
sync
back=$(loop_device back.img 1M) through=$(loop_device through.img 1M) nv=$(loop_device nv.img 1M)
require 'the disks are served' eval "
	serve fileio file_back filename=/mnt/fs/back &&
	serve fileio file_through filename=/mnt/fs/through write_through=1 &&
	serve fileio file_nv filename=/mnt/fs/nv nv_cache=1 write_through=1 &&
	serve blockio block_back filename=$back &&
	serve blockio block_through filename=$through write_through=1 &&
	serve blockio block_nv filename=$nv nv_cache=1"
require 'open-iscsi logs in' iscsi_login "$IQN"

# The cache flushes that a loop device has done. It has no FUA, so the block layer follows such a write with one.
flushes() { awk '{ print $16 }' "/sys/block/${1##*/}/stat"; }

# effect DEVICE COMMAND...: runs the command, and says whether the device flushed its cache.
effect() {
	local before
	before=$(flushes "$1")
	"${@:2}" >/dev/null 2>&1 || { echo failed && return; }
	if (($(flushes "$1") > before)); then echo flushed; else echo cached; fi
}

# A block that nothing has held before
fresh_block() { mark=$(head -c 16 /dev/urandom | od -An -tx1 | tr -d ' ') && printf '%-512s' "$mark" >block; }

# file_effect COMMAND...: the same for a file, and whether the latest block is below the file system.
file_effect() { echo "$(effect "$fs" "$@"), $(grep -qF "$mark" fs.img && echo stored || echo absent)"; }

sg=$(iscsi_sg 0)
fresh_block
check_equal 'file: a plain write stays in the cache' 'cached, absent' "$(file_effect plain_write "$sg" 0 block)"
check_equal 'file: SYNCHRONIZE CACHE(10) stores it' 'flushed, stored' "$(file_effect scsi_flush "$sg")"
fresh_block
check_equal 'file: FUA stores a write' 'flushed, stored' "$(file_effect fua_write "$sg" 100 block)"

after_plain_write() { # NAME COMMAND...
	fresh_block
	plain_write "$sg" 200 block >/dev/null 2>&1
	check_equal "file: $1 stores a cached write" 'flushed, stored' "$(file_effect "${@:2}")"
}
after_plain_write 'SYNCHRONIZE CACHE(16) of its block' sg_sync --16 --lba=200 --count=1 "$sg"
after_plain_write 'SYNCHRONIZE CACHE to the end, with IMMED' sg_sync --immed --lba=200 "$sg"
after_plain_write 'a read with FUA' sg_raw --request=512 "$sg" 28 08 0 0 0 c8 0 0 1 0
after_plain_write 'stopping the unit' sg_start --stop "$sg"
after_plain_write 'the sync attribute' sysfs_write devices/file_back/sync 1
after_plain_write 'active 0' sysfs_write devices/file_back/active 0

fresh_block
check_equal 'file: write_through stores a plain write' 'flushed, stored' "$(file_effect plain_write "$(iscsi_sg 1)" 0 block)"

sg=$(iscsi_sg 2)
fresh_block
check_equal 'file: nv_cache overrides FUA and write_through' 'cached, absent' "$(file_effect fua_write "$sg" 0 block)"
check_equal 'file: and SYNCHRONIZE CACHE' 'cached, absent' "$(file_effect scsi_flush "$sg")"
check_equal 'file: but not the sync attribute' 'flushed, stored' "$(file_effect sysfs_write devices/file_nv/sync 1)"

sg=$(iscsi_sg 3)
check_equal "block: a plain write stays in the device's cache" cached "$(effect "$back" plain_write "$sg" 0 block)"
check 'block: but has reached the device' cmp -n 512 block back.img
check_equal 'block: SYNCHRONIZE CACHE flushes' flushed "$(effect "$back" scsi_flush "$sg")"
check_equal 'block: FUA flushes' flushed "$(effect "$back" fua_write "$sg" 0 block)"
check_equal 'block: write_through flushes a plain write' flushed "$(effect "$through" plain_write "$(iscsi_sg 4)" 0 block)"
sg=$(iscsi_sg 5)
check_equal 'block: nv_cache overrides FUA' cached "$(effect "$nv" fua_write "$sg" 0 block)"
check_equal 'block: and SYNCHRONIZE CACHE' cached "$(effect "$nv" scsi_flush "$sg")"
