#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# A store that hangs holds up its own commands, and nothing else on the connection.
# timeout: 900
. "$(dirname "$0")/lib.sh"

require 'the target starts' start_target
require 'two devices are mapped' eval "linear raw $(loop_device raw.img 4M) && linear fs $(loop_device fs.img 32M)"
require 'ext4 is mounted on one' ext4_on /dev/mapper/fs /mnt/fs
head -c 4M /dev/urandom >original
cp original /mnt/fs/disk.img
truncate -s 8M healthy.img
require 'the disks are served' eval '
	serve fileio healthy filename=/tmp/healthy.img &&
	serve blockio raw filename=/dev/mapper/raw &&
	serve fileio file filename=/mnt/fs/disk.img'
require 'open-iscsi logs in' iscsi_login "$IQN"
for lun in 0 1 2; do iscsi_disk $lun >/dev/null; done
raw=$(iscsi_sg 1) file=$(iscsi_sg 2)
head -c 4096 /dev/urandom >page
head -c 4096 original >first
tail -c 4096 original >last
sync && echo 1 >/proc/sys/vm/drop_caches
require 'the first page is cached' reads_back "$file" 0 first

# This freezes the file system too.
require 'both stores are suspended' dmsetup suspend raw fs
waiting=()
start() {
	"$@" >/dev/null 2>&1 &
	waiting+=($!)
}
start plain_write "$raw" 0 page
start scsi_read "$raw" 100 8 raw-data
start scsi_flush "$raw"
start plain_write "$file" 1000 page
start scsi_read "$file" 8184 8 file-data
outstanding() { (($(cat "$SCST/targets/iscsi/$IQN"/sessions/*/active_commands) == $1)); }
check 'five commands wait for them' wait_until outstanding 5

check 'another LUN on the connection serves' fio_verify "$(iscsi_disk 0)" --size=1m
check 'a stuck LUN answers what needs no store' sg_readcap "$raw"
check 'and what its cache has' reads_back "$file" 0 first
check_fails 'the sync attribute gives up' 'has not finished the flush' with_log sysfs_write devices/raw/sync 1
check_fails 'so does active 0' 'has not finished its commands' with_log sysfs_write devices/file/active 0
check 'which leaves the disk ready' test_unit_ready "$file"
check 'the five still wait' wait_until outstanding 5

require 'the stores resume' dmsetup resume raw fs
for pid in "${waiting[@]}"; do check 'a command that waited succeeds' wait "$pid"; done
check 'the block write has landed' cmp -n 4096 page raw.img
check 'the file write has landed' cmp -n 4096 -i 0:512000 page /mnt/fs/disk.img
check 'the file read is right' cmp last file-data
check 'the store can now be closed' sysfs_write devices/raw/active 0
check_fails 'the connection never failed' '^0$' \
	grep -cE "$(ls /sys/class/iscsi_connection): (detected conn error|ping timeout)" <(dmesg)
