#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# dm-multipath follows ALUA states across two portals, under a verifying load.
. "$(dirname "$0")/lib.sh"

declare -A target=([north]=$IQN-north [south]=$IQN-south) portal=([north]=127.0.0.1 [south]=127.0.0.2) path
groups=device_groups/pair/target_groups

truncate -s 32M disk.img
require 'the modules load' load_modules
require 'the configuration applies' apply_config <<EOF
HANDLER vdisk_fileio {
	DEVICE disk {
		filename /tmp/disk.img
	}
}
TARGET_DRIVER iscsi {
	enabled 1
	TARGET ${target[north]} {
		enabled 1
		allowed_portal ${portal[north]}
		LUN 0 disk
	}
	TARGET ${target[south]} {
		enabled 1
		allowed_portal ${portal[south]}
		LUN 0 disk
	}
}
DEVICE_GROUP pair {
	DEVICE disk
	TARGET_GROUP north {
		group_id 1
		state active
		TARGET ${target[north]}
	}
	TARGET_GROUP south {
		group_id 2
		state nonoptimized
		TARGET ${target[south]}
	}
}
EOF

require 'udev starts' start_udev
for side in north south; do
	PORTAL=${portal[$side]} require "$side is reached at its portal" iscsi_login "${target[$side]}"
	path[$side]=$(iscsi_disk 0 "${target[$side]}")
done
require 'both paths have one identity, and form one disk' start_multipath "${path[@]}"

verify_until_stopped /dev/dm-0 >fio.log 2>&1 &
loader=$!

written() { sysfs_read "targets/iscsi/${target[$1]}/write_io_count_kb"; }
has_written_since() { (($(written "$1") > $2 + 256)); }
carries_the_load() { wait_until has_written_since "$1" "$(written "$1")"; }
set_states() { sysfs_write $groups/north/state "$1" && sysfs_write $groups/south/state "$2"; }

check 'the optimized path carries the load' carries_the_load north
check_equal 'and the other none' 0 "$(written south)"
set_states nonoptimized active
check 'the load follows the optimized state' carries_the_load south
set_states transitioning transitioning
set_states active standby
check 'and a transition to standby' carries_the_load north
check_output 'the standby path still reports its state' 'standby' sg_rtpg --decode "${path[south]}"
set_states unavailable active
check 'and leaves an unavailable path' carries_the_load south

sysfs_write devices/disk/expl_alua 1
settle "${path[south]}"
check 'an initiator switches back' sg_stpg --state=0,2 --tp=1,2 "${path[south]}"
check 'and the load follows that too' carries_the_load north
check_equal 'the operator sees the new state' standby "$(sysfs_read $groups/south/state)"

touch stop
check 'fio saw no error' ended_well $loader fio.log
stop_multipath
