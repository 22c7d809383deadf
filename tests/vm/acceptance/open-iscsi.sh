#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The main job: Linux logs in with CHAP and digests, and keeps data and file systems on both kinds of LUN.
# kernels: 6.1 6.12
# in make test: 6.12
. "$(dirname "$0")/lib.sh"

block_store=$(loop_device /tmp/block.img $DISK_BYTES 4096)
serve "$block_store"

check_fails 'a login without the secret is refused' 'authorization failure' iscsi_login "$IQN"
check_fails 'a login with a wrong secret is refused' 'authorization failure' chap_login not-the-long-secret
check_output 'discovery names the target' "^127.0.0.1:3260,1 $IQN\$" iscsiadm -m discovery -t sendtargets -p "$PORTAL"
require 'a login with mutual CHAP and digests succeeds' digest_login \
	node.session.auth.{username_in=$TARGET_USER,password_in=$TARGET_SECRET}
check_equal 'header digests are in use' 1 "$(cat /sys/class/iscsi_connection/*/header_digest)"
check_equal 'data digests are in use' 1 "$(cat /sys/class/iscsi_connection/*/data_digest)"

head -c 3000000 /dev/urandom >payload

fill_file_system() { # DISK
	mkfs.ext4 -qF -E nodiscard "$1" && mount "$1" /mnt || return
	cp payload /mnt/ && cp -r /etc/{iscsi,security,udev} /mnt/ && sync -f /mnt && rm -r /mnt/udev && umount /mnt
}

holds_payload() { debugfs -R 'cat /payload' "$1" | cmp - payload; }

exercise() { # NAME LUN BLOCK-SIZE STORE
	local disk size
	disk=$(iscsi_disk "$2")
	check_equal "$1: size and block size" "$DISK_BYTES $3" "$(blockdev --getsize64 --getss "$disk" | xargs)"
	for size in 4k:2m 64k:8m 1m:32m; do
		check "$1: fio verifies random writes of ${size%:*} at depth 16" \
			fio_verify "$disk" --bs="${size%:*}" --size="${size#*:}" --randseed=$RANDOM
	done
	check "$1: fio verifies mixed sizes from 4k to 1m" fio_verify "$disk" --bsrange=4k-1m --size=24m --offset=40m
	check "$1: ext4 is made, filled and unmounted" fill_file_system "$disk"
	check "$1: e2fsck passes on the backing store" e2fsck -fn "$4"
	check "$1: the backing store has the file's contents" holds_payload "$4"
}

exercise 'file LUN' 0 512 $FILE_STORE
exercise 'block LUN' 1 4096 /tmp/block.img

flushes() { awk '{ print $16 }' "/sys/block/${block_store##*/}/stat"; }
before=$(flushes)
check 'SYNCHRONIZE CACHE succeeds' sg_sync "$(iscsi_disk 1)"
check 'and reaches the block device' test "$(flushes)" -gt "$before"

check_equal 'the initiator saw no error' '' "$(connection_errors)"
check 'logout' iscsi_logout
check 'the target is still configured' test -d "$SCST/targets/iscsi/$IQN/luns/1"
check 'the modules unload, still configured' rmmod iscsi_scst scst_vdisk scst
check 'the block device is released' python3 -c "import os; os.open('$block_store', os.O_EXCL)"
