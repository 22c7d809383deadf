#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# An ISO image mounts from vcdrom, and the medium can be changed.
# kernels: 6.12
. "$(dirname "$0")/lib.sh"

head -c 300K /dev/urandom >one.dat
head -c 700K /dev/urandom >two.dat
python3 "$(dirname "$0")/iso.py" one.iso one.dat 200
python3 "$(dirname "$0")/iso.py" two.iso two.dat 400
mkdir -p /mnt/cd

configure() { # IMAGE
	apply_config <<EOF
HANDLER vcdrom {
	DEVICE drive {
		filename $1
	}
}
TARGET_DRIVER iscsi {
	enabled 1
	TARGET $IQN {
		enabled 1
		LUN 0 drive
	}
}
EOF
}

require 'the modules load' eval 'load_modules && modprobe sr_mod'
require 'a drive is configured' configure /tmp/one.iso
require 'open-iscsi logs in' iscsi_login "$IQN"
drive=$(iscsi_disk 0)
require 'the image mounts' mount -t iso9660 -o ro "$drive" /mnt/cd
check 'and has its file' cmp one.dat /mnt/cd/one.dat
check_fails 'a mounted medium cannot be changed' 'locked the drive' with_log sysfs_write devices/drive/filename /tmp/two.iso
umount /mnt/cd
check 'an unmounted one can' configure /tmp/two.iso
check 'the longer image mounts' mount -t iso9660 -o ro "$drive" /mnt/cd
check 'and has the other file' cmp two.dat /mnt/cd/two.dat
umount /mnt/cd
check 'the drive is emptied' sysfs_write devices/drive/filename ''
check_fails 'and has nothing to mount' 'no medium' mount -t iso9660 -o ro "$drive" /mnt/cd
