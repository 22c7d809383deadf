#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Direct and asynchronous file I/O, and mode pages that outlive the module.
. "$(dirname "$0")/lib.sh"

require 'the target starts' start_target
require 'ext4 is mounted' ext4_on "$(loop_device fs.img 32M)" /mnt/fs
truncate -s 8M /mnt/fs/{direct,async}.img
check_fails 'direct I/O needs blocks that the store can take' 'has blocks of 4096 bytes' \
	with_log add_device fileio refused "filename=$(loop_device wide.img 1M 4096)" o_direct=1 async=1
require 'the disks are served' eval '
	serve fileio direct filename=/mnt/fs/direct.img o_direct=1 async=1 &&
	serve fileio async filename=/mnt/fs/async.img async=1'
require 'open-iscsi logs in' iscsi_login "$IQN"

sg=$(iscsi_sg 0)
check 'direct: fio verifies' fio_verify "$(iscsi_disk 0)" --bsrange=512-256k --size=4m
head -c 512 /dev/urandom >old
head -c 512 /dev/urandom >new
cat old new >both
check 'direct: a write with FUA' fua_write "$sg" 9001 old
check 'direct: COMPARE AND WRITE' sg_compare_and_write --in=both --lba=9001 "$sg"
check_equal 'direct: nothing went through the cache' 0 "$(fincore -nro PAGES /mnt/fs/direct.img)"
check 'direct: the file has the data' cmp -n 512 -i 0:$((9001 * 512)) new /mnt/fs/direct.img
check 'async: fio verifies' fio_verify "$(iscsi_disk 1)" --size=256k

saved=/var/lib/scst/vdev_mode_pages/async
trap 'rm -f $saved $saved.damaged' EXIT
cache_type() { echo "/sys/block/$(basename "$(iscsi_disk "$1")")"/device/scsi_disk/*/cache_type; }
reload() {
	iscsi_logout && unload_modules && start_target && next_lun=0 &&
		serve fileio async filename=/mnt/fs/async.img && iscsi_login "$IQN"
}
check 'Linux turns the write cache off' eval "echo 'write through' >$(cache_type 1)"
require 'the modules are loaded again' reload
check_equal 'and it is still off' 'write through' "$(<"$(cache_type 0)")"
iscsi_logout >/dev/null
del_device fileio async
echo WCE=0 >$saved
check_output 'a foreign file of pages is reported' 'another format' with_log add_device fileio async filename=/mnt/fs/async.img
check 'and kept' grep -q WCE=0 $saved.damaged
