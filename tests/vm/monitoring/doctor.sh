#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# scstadmin -doctor names each of the usual failures, and nothing once they are put right.
# kernels: 6.1 6.12
# in make test: 6.1
. "$(dirname "$0")/lib.sh"

examine() {
	scstadmin -doctor >report
	status=$?
	cat report
}
# says NAME REGEX
says() { check_output "$1" "$2" cat report; }

mounted=$(loop_device mounted.img 8M) stacked=$(loop_device stacked.img 8M)
require 'one store is mounted' ext4_on "$mounted" /mnt/taken
require 'and one is below device-mapper' linear upper "$stacked"
truncate -s 1M one.img
cat >/etc/scst.conf <<EOF
HANDLER vdisk_blockio {
	DEVICE mounted {
		filename $mounted
	}
	DEVICE stacked {
		filename $stacked
	}
}
HANDLER vdisk_fileio {
	DEVICE one {
		filename /tmp/one.img
	}
	DEVICE two {
		filename /tmp/two.img
	}
}
TARGET_DRIVER iscsi {
	enabled 1
	TARGET $IQN {
		enabled 1
		GROUP hosts {
			INITIATOR $INITIATOR
			LUN 0 one
			LUN 1 stacked
		}
	}
}
EOF
perl -MIO::Socket::INET -e 'my $port = IO::Socket::INET->new(Listen => 1, ReuseAddr => 1, LocalAddr => "127.0.0.1:3260"); sleep 300' &
squatter=$!
require "another program has the port" wait_until grep -q ':0CBC .* 0A ' /proc/net/tcp
examine
check_equal 'it exits with 2' 2 $status
says 'it sees that SCST is not running' '^Problem: SCST is not running'
says 'a store that is missing' 'its store /tmp/two.img is missing'
says 'one that is mounted' "its store $mounted is held: $mounted is mounted on /mnt/taken"
says 'one that is part of another device' "its store $stacked is held: $stacked is part of /dev/mapper/upper"
says 'and who has the port' "perl \(process $squatter\) listens on it"

kill $squatter
umount /mnt/taken
dmsetup reload upper --table '0 8 error' && dmsetup resume upper
require 'the modules load' load_modules
require 'the file applies, with a store still missing' scstadmin -config /etc/scst.conf
require 'a disk that can hang is served' eval "retarget upper linear $(loop_device slow.img 1M) 0 && add_device blockio hung filename=/dev/mapper/upper"
sysfs_write "targets/iscsi/$IQN/ini_groups/hosts/luns/mgmt" 'add hung 2'
sysfs_write devices/hung/overdue_timeout 1
require 'open-iscsi logs in' iscsi_login "$IQN"
iscsi_disk 2 >/dev/null
dmsetup suspend upper
in_background scsi_read "$(iscsi_sg 2)" 0 1 /dev/null
require 'a command gets stuck' wait_until shows stuck_commands where=store
sysfs_write devices/mounted/t10_dev_id twin-disk-1
sysfs_write devices/stacked/t10_dev_id twin-disk-2
check_fails 'a stranger is refused' 'not found' iscsi-inq -i iqn.2026-01.org.example:stranger "$(url 0)"
sysfs_write targets/iscsi/mgmt "add_target_attribute $IQN IncomingUser joe rightsecret123"
check_fails 'and so is a wrong secret' 'Authentication' \
	iscsi-inq -i "$INITIATOR" "iscsi://joe%wrongsecret123@$PORTAL/$IQN/0"
sysfs_write "targets/iscsi/$IQN/ini_groups/hosts/initiators/mgmt" 'add iqn.2026-01.org.example:late'
check_fails 'and an initiator that has none' 'Authentication' iscsi-inq -i iqn.2026-01.org.example:late "$(url 0)"
examine
says 'it sees a device that is offline' '^Problem: the device two is offline'
says 'with its missing store' 'its store /tmp/two.img is missing'
says 'a store that hangs' '^Problem: the store of the device hung has not answered for [0-9]+ s'
says 'and its command' "opcode 0x28 from $INITIATOR at LUN 2 \(hung\)"
says 'disks whose WWIDs are the same' '^Problem: the devices mounted, stacked have the same identity'
says 'who was refused, and why' "stranger was refused at $IQN: the initiator has no LUNs"
says 'for CHAP too' "late was refused at $IQN: CHAP is required"
check 'but not an initiator that is logged in' eval "! grep '$INITIATOR was refused' report"
check 'and no secret is shown' eval "! grep -r secret123 report $SCST/refused_logins"

dmsetup resume upper
wait_until nothing_is_stuck
require 'the modules are loaded afresh' eval 'iscsi_logout && wait_until unload_modules && load_modules'
truncate -s 1M two.img
require 'the file applies' scstadmin -config /etc/scst.conf
check_output 'now it finds nothing' '^Found no problem' scstadmin -doctor
