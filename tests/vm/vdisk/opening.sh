#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# What can be a store, and that it is held and let go.
# timeout: 900
. "$(dirname "$0")/lib.sh"

require 'the modules load' load_modules scst scst_vdisk
check 'with the parameter of upstream' eval 'rmmod scst_vdisk && modprobe scst_vdisk num_threads=4'
require 'ext4 is mounted' ext4_on "$(loop_device fs.img 64M)" /mnt/fs
loop=$(loop_device loop.img 16M)
loop4k=$(loop_device loop4k.img 16M 4096)
mkfifo fifo
head -c 511 /dev/zero >tiny

refused() { check_fails "$1 is refused" "$2" with_log add_device "$3" refused "${@:4}"; }
refused 'a missing file' 'does not exist' fileio filename=/tmp/missing
refused 'a directory' 'neither a regular file nor a block device' fileio filename=/tmp read_only=1
refused 'a FIFO' 'neither a regular file nor a block device' fileio filename=/tmp/fifo read_only=1
refused 'a character device' 'neither a regular file nor a block device' fileio filename=/dev/zero
refused 'a file without a whole block' 'smaller than one block' fileio filename=/tmp/tiny
refused 'a file as a block device' 'not a block device' blockio filename=/tmp/loop.img
refused "a block size below the device's" 'has blocks of 4096 bytes' blockio "filename=$loop4k"
refused 'a mounted device' 'mounted or in use' blockio "filename=$(findmnt -no SOURCE /mnt/fs)"
refused 'a mounted device as a file' 'mounted or in use' fileio "filename=$(findmnt -no SOURCE /mnt/fs)"
blockdev --setro "$loop"
refused 'a write-protected device' 'write-protected' blockio "filename=$loop"
check 'unless it is served read-only' add_device blockio held "filename=$loop" read_only=1
refused 'a device that is served already' 'mounted or in use' fileio "filename=$loop" read_only=1
check_fails 'nor can mkfs have it' 'in use' mkfs.ext4 -n "$loop"
check 'active 0 lets it go' sysfs_write devices/held/active 0
blockdev --setrw "$loop"
check 'so that mkfs can' mkfs.ext4 -n "$loop"

# One process, to leave the kernel no time between the steps.
truncate -s 1M /mnt/fs/brief.img
check 'a file on ext4 is added' add_device fileio brief filename=/mnt/fs/brief.img
check_fails 'which keeps it mounted' busy umount /mnt/fs
check 'but not a moment after del_device' python3 - <<EOF
import ctypes, os
libc = ctypes.CDLL(None)
os.write(os.open("$SCST/handlers/vdisk_fileio/mgmt", os.O_WRONLY), b"del_device brief")
raise SystemExit(libc.umount(b"/mnt/fs"))
EOF
