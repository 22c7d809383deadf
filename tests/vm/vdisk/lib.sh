# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# What the virtual disk scenarios share. They go through sysfs, one device at a time.
. "$(dirname "${BASH_SOURCE[0]}")/../lib.sh"

next_lun=0

start_target() {
	load_modules &&
		sysfs_write targets/iscsi/mgmt "add_target $IQN" &&
		sysfs_write "targets/iscsi/$IQN/enabled" 1 &&
		sysfs_write targets/iscsi/enabled 1
}

# add_device fileio|blockio|nullio NAME [PARAMETER=VALUE...]
add_device() {
	local IFS=';'
	sysfs_write "handlers/vdisk_$1/mgmt" "add_device $2 ${*:3}"
}

del_device() { sysfs_write "handlers/vdisk_$1/mgmt" "del_device $2"; }

# serve HANDLER NAME [PARAMETER=VALUE...]: adds the device as the next LUN, counting from 0.
serve() { add_device "$@" && sysfs_write "targets/iscsi/$IQN/luns/mgmt" "add $2 $((next_lun++))"; }

# with_log COMMAND...: prints what the kernel logged meanwhile, which is where a refusal's reason goes.
with_log() {
	local lines status=0
	lines=$(dmesg | wc -l)
	"$@" || status=$?
	dmesg | tail -n "+$((lines + 1))"
	return $status
}

# linear NAME DEVICE: maps /dev/mapper/NAME onto the whole device.
linear() { modprobe dm_mod && dmsetup create "$1" --table "0 $(blockdev --getsz "$2") linear $2 0" && dmsetup mknodes; }

# retarget NAME TARGET [ARGUMENT...]: replaces the mapping, without writing anything back first.
retarget() {
	dmsetup load "$1" --table "0 $(blockdev --getsz "/dev/mapper/$1") ${*:2}" && dmsetup resume --nolockfs "$1"
}

# ext4_on DEVICE DIRECTORY [MKFS OPTION...]: the device must be blank.
ext4_on() {
	mkfs.ext4 -q -b 4096 -E nodiscard,assume_storage_prezeroed=1 "${@:3}" "$1" && mkdir -p "$2" && mount -t ext4 "$1" "$2"
}

# Until the scenario ends, a dirty page stays dirty unless somebody asks, however slow the guest is.
stop_background_writeback() {
	writeback_interval=$(</proc/sys/vm/dirty_writeback_centisecs)
	trap 'echo "$writeback_interval" >/proc/sys/vm/dirty_writeback_centisecs' EXIT
	# An hour. With 0, the flusher wakes at once, and finds a new device over its share of dirty pages.
	echo 360000 >/proc/sys/vm/dirty_writeback_centisecs
}

# Single commands, which the initiator neither caches nor retries. Blocks are 512 bytes.

_cdb10() { printf '%s %02x %02x %02x %02x %02x 00 %02x %02x 00' "$1" "$2" 0 $(($3 >> 16)) $(($3 >> 8 & 255)) \
	$(($3 & 255)) $(($4 >> 8)) $(($4 & 255)); }

_write() {
	local bytes cdb
	bytes=$(stat -c %s "$3")
	read -ra cdb <<<"$(_cdb10 2a "$4" "$2" $((bytes / 512)))"
	sg_raw --timeout=120 --send="$bytes" --infile="$3" "$1" "${cdb[@]}"
}

# plain_write SG LBA FILE, fua_write SG LBA FILE
plain_write() { _write "$@" 0; }
fua_write() { _write "$@" 8; }

# scsi_read SG LBA BLOCKS FILE
scsi_read() {
	local cdb
	read -ra cdb <<<"$(_cdb10 28 0 "$2" "$3")"
	sg_raw --timeout=120 --request=$(($3 * 512)) --outfile="$4" "$1" "${cdb[@]}"
}

scsi_flush() { sg_raw --timeout=120 "$1" 35 0 0 0 0 0 0 0 0 0; }
test_unit_ready() { sg_raw "$1" 0 0 0 0 0 0; }

# reads_back SG LBA FILE
reads_back() { scsi_read "$1" "$2" $(($(stat -c %s "$3") / 512)) /tmp/read-back && cmp "$3" /tmp/read-back; }

# Takes the unit attentions that a change has left.
settle() { wait_until test_unit_ready "$1"; }
