# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
. "$(dirname "$0")/../lib.sh"

# figure NAME: one of the global figures.
figure() { awk -v name="$1" '$1 == name { print $2 }' /proc/scsi_tgt/sgv; }

# pools COLUMN: its sum over the core's pools.
pools() {
	awk -v name="$1" '$1 == "Name" { for (i = 2; i <= NF; i++) if ($i == name) column = i }
		/^sgv/ { sum += $column } END { print sum + 0 }' /proc/scsi_tgt/sgv
}

nothing_in_use() { (($(figure held_kb) == $(figure cached_kb))); }

# Block devices, whose reads need buffers too: a file's may be sent from the page cache.
export_three_disks() {
	local lun devices='' luns=''
	for lun in 0 1 2; do
		devices+=$'\n'"DEVICE disk$lun {"$'\n'"filename $(loop_device "disk$lun.img" 32M)"$'\n}'
		luns+=$'\n'"LUN $lun disk$lun"
	done
	apply_config <<EOF
HANDLER vdisk_blockio {$devices
}
TARGET_DRIVER iscsi {
	enabled 1
	TARGET $IQN {
		enabled 1$luns
	}
}
EOF
}
