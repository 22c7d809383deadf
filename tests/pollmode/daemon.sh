#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# scst-polld with a scst.conf: files, scstadmin, the socket, sleep, a kill, and bad starts.
. "$(dirname "$0")/lib.sh"

truncate -s 64M disk.img
cat >scst.conf <<-EOF
	HANDLER vdisk_fileio {
		DEVICE disk {
			filename $PWD/disk.img
			thin_provisioned 1
		}
	}
	HANDLER vdisk_nullio {
		DEVICE null
	}
	TARGET_DRIVER iscsi {
		enabled 1
		TARGET $IQN {
			enabled 1
			LUN 0 disk
			LUN 1 null
		}
	}
EOF
admin() { scstadmin -socket "$socket" "$@"; }
client() { python3 "$here/client.py" "$@"; }
other_polld() { timeout 60 scst-polld --portal "127.0.0.1:$(free_port)" --state-dir other "$@"; }

require 'it starts' start_polld --config scst.conf
check_equal 'only its owner can open the socket' "600 $(id -u)" "$(stat -c '%a %u' "$socket")"
check 'a file keeps data' disk_io 0 'write -P 1 0 5M' 'write -f -P 2 512 1k' 'aio_write -P 3 8M 4k' 'aio_write -P 4 9M 1M' \
	aio_flush 'discard 1M 1M' 'read -P 1 0 512' 'read -P 2 512 1k' 'read -P 0 1M 1M' 'read -P 3 8M 4k' 'read -P 4 9M 1M'
check 'which is in the file' qemu-io -r -f raw -c 'read -P 1 2M 3M' -c 'read -P 4 9M 1M' disk.img
DISK_OPTIONS=,header-digest=crc32c check 'null reads zeros, with digests' disk_io 1 'write -P 9 0 1M' 'read -P 0 0 1M'
check 'sessions go to each core, and idle cores sleep' client sleep "$daemon"

check_output 'scstadmin finds nothing to change' '[Nn]o changes|Nothing to' admin -plan scst.conf
check_output 'it shows the tree' 'disk' admin -tree
check_output 'its metrics count what was written' '^scst_.*bytes.*"disk".*"write".* [1-9][0-9]{6}$' admin -metrics
check_output 'it shows the busiest LUNs' 'IOPS' admin -top -delay 1 -count 1
check 'its doctor finds nothing wrong' admin -doctor scst.conf
check 'it adds a disk and a LUN' eval "admin -open_dev extra -handler ramdisk -attributes size_mb=8 &&
	SCST_POLLD_SOCKET=$socket scstadmin -add_lun 2 -driver iscsi -target $IQN -device extra"
check_output 'which is served at once' 'Total size:8388608' iscsi-readcapacity16 "$(url 2)"
check_fails 'it gives the reason for a refusal' 'it is not a block device' \
	admin -open_dev block -handler vdisk_blockio -attributes "filename=$PWD/disk.img"
check 'it goes back to the file' admin -config scst.conf -force -noprompt
check_fails 'and the LUN is gone' 'LOGICAL_UNIT_NOT_SUPPORTED' iscsi-readcapacity16 "$(url 2)"
check_fails '-service is for the modules alone' 'cannot be combined with -socket' admin -service status
check 'the socket speaks version 1, and survives bad requests' client protocol "$socket"

check_fails 'a second daemon cannot have the same state' 'another target has the state' \
	timeout 60 scst-polld --portal "127.0.0.1:$(free_port)"
check_fails 'nor the same socket' 'control is in use' other_polld --socket "$socket"
check_fails 'nor the same portal' 'the address is in use' timeout 60 scst-polld --portal "$PORTAL" --state-dir other
check_fails 'a file is not taken for a socket' 'is no socket' other_polld --socket scst.conf
check_fails 'a mask must be hexadecimal' 'is not hexadecimal' other_polld -c 0xg
check_fails 'and have a CPU' 'must have 1 to 64 CPUs' other_polld -c 0
check_fails 'that can be used' 'CPU 1020, which this process may not use' other_polld -c "1$(printf %0255d 0)"
check_fails 'a portal must be an address' '127.0.0.1:x' \
	timeout 60 scst-polld --state-dir other --portal 127.0.0.1:x --config /dev/null
check_fails 'a missing file is named' 'none.conf: cannot open' other_polld --config none.conf
sed 's/LUN 1 null/LUN 1 nul/' scst.conf >bad.conf
check_fails 'and so is the line of a mistake' 'bad.conf:15' other_polld --config bad.conf

check 'a host reserves the disk, and writes' client reserve
stop_polld KILL >/dev/null 2>&1
require 'it starts again after a kill' start_polld --config scst.conf
check 'the reservation and the data are there' client reserved
check 'it stops under load' client load "$daemon"
check 'and ends well' wait "$daemon"
daemon=
check 'without its socket' test ! -e "$socket"
