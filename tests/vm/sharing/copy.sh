#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# sg_xcopy copies within and between LUNs, but only where its initiator may.
. "$(dirname "$0")/lib.sh"

head -c 32M /dev/urandom >/tmp/one.img
require 'one disk is served' serve_file one 0
require 'and another' serve_file two 1
truncate -s 32M three.img
require 'and a third, read-only' sysfs_write handlers/vdisk_fileio/mgmt 'add_device three filename=/tmp/three.img'
sysfs_write "targets/iscsi/$IQN/luns/mgmt" 'add three 2 read_only=1'
for name in a b; do require "$name logs in" login_as $name; done
one=$(sg_of a 0) two=$(sg_of a 1) three=$(sg_of a 2) two_from_b=$(sg_of b 1)
for disk in "$one" "$two" "$three"; do settle "$disk"; done

written() { sysfs_read "targets/iscsi/$IQN/write_io_count_kb"; }
copy() { sg_xcopy if="$one" of="$1" bs=512 --on_src "${@:2}"; }

check_output 'the disk says that it copies' '3PC=1' sg_inq "$one"
check 'a copy between LUNs' copy "$two" skip=1 seek=7 count=40000
check 'is right' cmp --ignore-initial=512:3584 --bytes=$((40000 * 512)) one.img two.img
check 'and touches nothing before it' cmp --bytes=3584 two.img /dev/zero
check 'nor after it' cmp --ignore-initial=$((40007 * 512)):0 --bytes=1M two.img /dev/zero
check 'a copy within a LUN' copy "$one" skip=0 seek=32768 count=8192
check 'is right' cmp --ignore-initial=0:16M --bytes=4M one.img one.img
check 'neither crossed the network' test "$(written)" -lt 16

check_fails 'a read-only LUN refuses' 'opy aborted' copy "$three" count=8 verbose=1
check 'and is unchanged' cmp --bytes=1M three.img /dev/zero
check 'b registers' reserve_out --register --param-sark=0xb "$two_from_b"
check 'and reserves the destination' reserve_out --reserve --param-rk=0xb --prout-type=1 "$two_from_b"
check_fails 'which refuses a copy' 'eservation [Cc]onflict' copy "$two" count=7 verbose=1
check 'and is unchanged' cmp --bytes=3584 two.img /dev/zero
