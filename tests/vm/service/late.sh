#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# A target whose devices are late asks initiators to try later, and serves every LUN once they have come.
. "$(dirname "$0")/lib.sh"

# scsi_debug's adapter gets the first number that is free.
modprobe scsi_debug && address=$(basename /sys/bus/pseudo/devices/adapter0/host*/target*/*:0) && wait_until rmmod scsi_debug
cat >/etc/scst.conf <<EOF
setup_id 0x2a
HANDLER vdisk_fileio {
	DEVICE early { filename /tmp/early.img }
	DEVICE late { filename /tmp/late.img }
}
HANDLER vcdrom { DEVICE drive { filename /tmp/late.iso } }
HANDLER served { DEVICE served }
HANDLER never { DEVICE never }
HANDLER dev_disk { DEVICE $address }
TARGET_DRIVER iscsi {
	enabled 1
	TARGET $IQN:1-store {
		enabled 1
		LUN 0 late
	}
	TARGET $IQN:2-others {
		enabled 1
		LUN 0 early
		LUN 1 served
		LUN 2 $address
	}
	TARGET $IQN:3-whole {
		enabled 1
		LUN 0 early
		LUN 1 drive
		LUN 2 early
	}
	TARGET $IQN:4-given-up {
		enabled 1
		LUN 0 early
		LUN 1 never
	}
}
EOF
truncate -s 4M early.img served.img
echo SCST_STORE_WAIT=600 >/etc/default/scst
store=targets/iscsi/$IQN:1-store others=targets/iscsi/$IQN:2-others whole=targets/iscsi/$IQN:3-whole
later='Service unavailable'

check_output 'the service starts, and says what it waits for' '2-others stays offline for .* served' service start
check 'a target that has its devices serves' inquire "$IQN:3-whole" 0
check_equal 'and has the port number that it would have had anyway' 3 "$(sysfs_read "$whole/rel_tgt_id")"
check_fails 'one that lacks a store says: later' "$later" inquire "$IQN:1-store" 0
check_fails 'and so does one that lacks a device' "$later" inquire "$IQN:2-others" 0
kill -KILL "$(</run/scst-waiter.pid)"
check_fails 'the file is not overwritten meanwhile, even without the waiter' 'is not saved' scstadmin -write_config /etc/scst.conf
check_equal "the waiter's record has its format" $'scst-waiter 1\n'"$store" "$(head -n 2 /run/scst-waiter.state)"
serial=$(sysfs_read devices/early/usn)

sed -i /never/d /etc/scst.conf
check_output 'a reload takes the waiting over' '1-store stays offline for late' service reload
check 'and opens a target whose device the file has given up' inquire "$IQN:4-given-up" 0
sysfs_write "$whole/luns/mgmt" del 2
truncate -s 4M late.img late.iso
fileio_tgt served /tmp/served.img >daemon.log 2>&1 &
check 'the store opens its target' wait_until has_value "$store/state" online
check 'whose LUN is ready at once' iscsi-readcapacity16 "iscsi://$PORTAL/$IQN:1-store/0"
check 'the drive gets its medium' wait_until has_value devices/drive/filename /tmp/late.iso
check "the daemon's device gets its LUN" wait_until test -d "$SCST/$others/luns/1"
check 'whose target still waits for the last device' has_value "$others/state" offline
modprobe scsi_debug
check 'which opens it' wait_until has_value "$others/state" online
check_output 'and is served' scsi_debug inquire "$IQN:2-others" 2
check 'what the operator removed meanwhile stays removed' test ! -e "$SCST/$whole/luns/2"
check 'now the configuration can be saved' wait_until scstadmin -write_config /etc/scst.conf -debug

rm late.img
echo SCST_STORE_WAIT=1 >/etc/default/scst
check_output "a stop leaves a daemon's device alone" 'stay loaded for the daemons' service stop
check_fails 'and that rest is not saved over the file' 'is not saved' scstadmin -write_config /etc/scst.conf
check 'the service starts again' service start
check 'and maps the device' test -d "$SCST/$others/luns/1"
check_equal 'the disks keep their identities, although the core has stayed' "$serial" "$(sysfs_read devices/early/usn)"
check 'a store that never comes holds its target only for SCST_STORE_WAIT' wait_until has_value "$store/state" online
check 'and its LUN is there' test -d "$SCST/$store/luns/0"
kill $! && wait $!
