#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Data is right on each path to a store.
# timeout: 900
. "$(dirname "$0")/lib.sh"

require 'the target starts' start_target
require 'ext4 is mounted' ext4_on "$(loop_device fs.img 64M)" /mnt/fs
loop4k=$(loop_device loop4k.img 16M 4096)
truncate -s 5G sparse.img /mnt/fs/disk.img
linear stacked "$(loop_device stacked.img 16M)"
# Few tags and short requests, so that the device often refuses a bio that may not wait.
narrow=$(loop_device narrow.img 16M)
queue=/sys/block/${narrow##*/}/queue
tags=$(<"$queue/nr_requests")
trap 'echo $tags >$queue/nr_requests' EXIT
require 'a queue is narrowed' eval "echo 4 >$queue/nr_requests && echo 64 >$queue/max_sectors_kb"
require 'a file on tmpfs is served' serve fileio tmpfs filename=/tmp/sparse.img
require 'a file on ext4 is served' serve fileio ext4 filename=/mnt/fs/disk.img
require 'a 4096-byte device is served as a file of 512-byte blocks' serve fileio cached "filename=$loop4k"
require 'a stacked device is served' serve blockio stacked filename=/dev/mapper/stacked
require 'a device with a short queue is served' serve blockio narrow "filename=$narrow"
require 'a null disk is served' serve nullio null
require 'open-iscsi logs in' iscsi_login "$IQN"

head -c 3M /dev/urandom >long
head -c 1536 /dev/urandom >odd
head -c 64K /dev/zero >zeros

# long_transfers DISK: commands of 3 MiB, which need several bios or calls of the file system.
long_transfers() {
	echo 4096 >"/sys/block/${1##*/}/queue/max_sectors_kb" &&
		dd if=long of="$1" bs=3M seek=1 oflag=direct && dd if="$1" of=copy bs=3M skip=1 count=1 iflag=direct &&
		cmp long copy
}

exercise() { # NAME LUN BACKING
	local disk sg
	disk=$(iscsi_disk "$2") sg=$(iscsi_sg "$2")
	check "$1: fio verifies" fio_verify "$disk" --bsrange=512-128k --size=3m
	check "$1: an unwritten range reads as zeros" reads_back "$sg" 20000 zeros
	check "$1: long transfers" long_transfers "$disk"
	check "$1: a write across pages" plain_write "$sg" 7 odd
	check "$1: reads back" reads_back "$sg" 7 odd
	check "$1: flushes" scsi_flush "$sg"
	check "$1: the store has the short write" cmp -n 1536 -i 0:3584 odd "$3"
	check "$1: and the long one" cmp -n 3M -i 0:3M long "$3"
	echo 1 >/proc/sys/vm/drop_caches
	check "$1: reads back from a cold cache" reads_back "$sg" 7 odd
}
exercise tmpfs 0 sparse.img
exercise ext4 1 /mnt/fs/disk.img
exercise 'cached device' 2 loop4k.img
exercise 'stacked device' 3 stacked.img
exercise 'short queue' 4 narrow.img

for lun in 0 1; do
	sg=$(iscsi_sg $lun)
	check "LUN $lun: a write beyond 4 GiB" plain_write "$sg" $((9 << 20)) odd
	check "LUN $lun: reads back" reads_back "$sg" $((9 << 20)) odd
done
check 'and lands there' cmp -n 1536 -i 0:4608M odd /mnt/fs/disk.img

head -c 64K long >used
sg=$(iscsi_sg 5)
check 'a null disk takes a write' plain_write "$sg" 0 used
check 'and reads as zeros from the same buffers' reads_back "$sg" 0 zeros

sg=$(iscsi_sg 0)
check 'a file is written' plain_write "$sg" 0 used
truncate -s 1000 sparse.img
{ head -c 1000 used && head -c $((65536 - 1000)) zeros; } >expected
check 'and cut short; what it lacks reads as zeros' reads_back "$sg" 0 expected
