#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# scale.sh PART...: the guest's side of scale.py. It prints "figure NAME N", and leaves profiles in /out.
. "$(dirname "$0")/../vm/lib.sh"
set -e
shopt -s inherit_errexit

figure() { echo "figure $1 $2"; }

# profile NAME COMMAND...: counts the instructions of the whole guest while the command runs.
profile() {
	take_counts
	"${@:2}"
	take_counts
	cp /job/counts "/out/$1.counts"
}

take_counts() {
	: >/job/request && mv /job/request /job/counts.wanted
	while [[ -e /job/counts.wanted ]]; do :; done
}

iscsi_perf() { # NAME LUN
	figure "$1" "$(iscsi-perf -r -t 2 -b 8 -m 32 "iscsi://$PORTAL/$IQN/$2" | tr '\r' '\n' |
		sed -n 's/.*iops average \([0-9]*\).*/\1/p' | tail -n 1)"
}

fio_reads() { # NAME DEVICE KIB DEPTH
	figure "$1" "$(fio --name=reads --filename="$2" --direct=1 --ioengine=libaio --rw=randread --bs="$3k" --iodepth="$4" \
		--norandommap --randrepeat=0 --time_based --ramp_time=100ms --runtime=1 --gtod_reduce=1 --minimal | cut -d';' -f8)"
}

new_target() {
	load_modules scst scst_vdisk iscsi_scst scst_user
	sysfs_write targets/iscsi/mgmt "add_target $IQN"
	sysfs_write "targets/iscsi/$IQN/enabled" 1
	sysfs_write targets/iscsi/enabled 1
}

add_lun() { # LUN HANDLER [FILE]
	sysfs_write "handlers/vdisk_$2/mgmt" "add_device d$1 ${3:+filename=$3}"
	sysfs_write "targets/iscsi/$IQN/luns/mgmt" "add d$1 $1"
}

part_latency() {
	local depth lun limits=() names=(block stacked file) stores=(/dev/nullb0 /dev/dm-0 /dev/nullb1)
	# They are so large that a read through the page cache never finds its block there.
	modprobe null_blk nr_devices=3 gb=250 irqmode=2 completion_nsec=20000000 hw_queue_depth=256
	modprobe dm_mod
	dmsetup create stacked --table "0 $(blockdev --getsz /dev/nullb2) linear /dev/nullb2 0"
	add_lun 0 blockio "${stores[0]}"
	add_lun 1 blockio "${stores[1]}"
	add_lun 2 fileio "${stores[2]}"
	for depth in 32 128; do
		if ((depth > 32)); then
			sysfs_write "targets/iscsi/$IQN/QueuedCommands" $depth
			# The initiator shares a session's tags out evenly among the LUNs that were lately in use.
			limits=("node.session.cmds_max=$((4 * depth))" "node.session.queue_depth=$depth")
		fi
		iscsi_login "$IQN" "${limits[@]}" >/dev/null
		iscsi_disk 2 >/dev/null
		for lun in 0 1 2; do
			fio_reads "local-${names[lun]}-$depth" "${stores[lun]}" 4 $depth
			fio_reads "remote-${names[lun]}-$depth" "$(iscsi_disk $lun)" 4 $depth
		done
		iscsi_logout >/dev/null
	done
}

# census NAME: the KiB that the kernel holds and could not reclaim, and its threads other than the shared workers.
census() {
	sleep 5 # for what is freed after a grace period
	echo 1 >/proc/sys/vm/stat_refresh
	figure "memory-$1" "$(awk '/^MemTotal:/ { kib += $2 } $1 == "count:" { kib -= 4 * $2 }
		/^(MemFree|Buffers|Cached|AnonPages|PageTables|SReclaimable):/ { kib -= $2 }
		END { print kib }' /proc/meminfo /proc/zoneinfo)"
	figure "threads-$1" "$(ps --ppid 2 -o comm= | awk '!/^kworker.[u0-9]/' | wc -l)"
	figure "workers-$1" "$(pgrep -c -P 2 '^kworker/[u0-9]')"
}

has_sessions() { [[ $(find "$SCST/targets/iscsi/$IQN/sessions" -mindepth 1 -maxdepth 1 | wc -l) == "$1" ]]; }

open_sessions() {
	local line
	exec {holder_output}< <(PYTHONPATH=/src/tests/vm/endurance exec python3 "$(dirname "$0")/idle_sessions.py" 256 999)
	holder=$!
	read -r -u "$holder_output" line
	[[ $line == ready ]]
}

close_sessions() {
	has_sessions 256
	kill "$holder"
	wait_until has_sessions 0
}

part_crowd() {
	local lun
	seq -f /tmp/%g.img 0 998 | xargs truncate -s 1M
	add_lun 999 nullio
	iscsi_perf alone 999
	census one-lun
	open_sessions
	census one-lun-sessions
	close_sessions

	census before-luns
	for ((lun = 0; lun < 999; lun++)); do add_lun $lun fileio /tmp/$lun.img; done
	census luns
	sleep 180 # until the buffers of the reads above have been purged
	profile idle-luns sleep 60

	census before-sessions
	open_sessions
	census sessions
	iscsi_perf crowded 999
	sleep 180
	profile idle-sessions sleep 60
	close_sessions
	cat /proc/kallsyms >/out/crowd.symbols
}

part_digests() {
	local digest disk
	add_lun 0 fileio /tmp/disk.img
	for digest in None CRC32C; do
		sysfs_write "targets/iscsi/$IQN/HeaderDigest" $digest
		sysfs_write "targets/iscsi/$IQN/DataDigest" $digest
		iscsi_login "$IQN" "node.conn[0].iscsi."{Header,Data}"Digest=$digest" >/dev/null
		disk=$(iscsi_disk 0)
		[[ $(cat "$SCST/targets/iscsi/$IQN"/sessions/*/{Header,Data}Digest | grep -cx $digest) == 2 ]]
		profile "$digest-4" fio_reads "$digest-4" "$disk" 4 32
		profile "$digest-256" fio_reads "$digest-256" "$disk" 256 8
		iscsi_logout >/dev/null
		wait_until has_sessions 0
	done
	cat /proc/kallsyms >/out/digests.symbols
}

# paced NAME LUN BYTES: the bytes a second of reads and writes at depth 32.
paced() {
	figure "$1" "$(fio --name=paced --filename="$(iscsi_disk "$2")" --direct=1 --ioengine=libaio --rw=randrw --bs="$3" \
		--iodepth=32 --norandommap --time_based --runtime=10 --gtod_reduce=1 --output-format=json |
		python3 -c 'import json, sys
job = json.load(sys.stdin)["jobs"][0]
print(1000 * (job["read"]["io_bytes"] + job["write"]["io_bytes"]) // job["job_runtime"])')"
}

part_caps() {
	local size owner queue group=targets/iscsi/$IQN/ini_groups/capped
	add_lun 0 fileio /tmp/disk.img
	sysfs_write "targets/iscsi/$IQN/ini_groups/mgmt" 'create capped'
	sysfs_write "$group/luns/mgmt" 'add d0 0'
	sysfs_write "$group/initiators/mgmt" "add $INITIATOR"
	iscsi_login "$IQN" >/dev/null
	# So that each request of fio's is one command.
	queue=/sys/block/$(basename "$(iscsi_disk 0)")/queue
	echo 2 >"$queue/nomerges"
	echo 1024 >"$queue/max_sectors_kb"
	for owner in group device; do
		local caps=$group
		[[ $owner == group ]] || caps=devices/d0
		for size in 512 4096 65536 1048576; do
			sysfs_write "$caps/max_iops" 40
			paced "$owner-iops-$size" 0 $size
			sysfs_write "$caps/max_iops" 0
			sysfs_write "$caps/max_kb_per_sec" $((size < 65536 ? 512 : 16384))
			paced "$owner-bandwidth-$size" 0 $size
			sysfs_write "$caps/max_kb_per_sec" 0
		done
	done
	iscsi_perf neighbour-alone 0
	sysfs_write "$group/max_iops" 200
	paced beside 0 4096 &
	sleep 3
	iscsi_perf neighbour-beside 0
	wait $!
	iscsi_logout >/dev/null
}

part_daemon() {
	cp /out/threaded_daemon /tmp
	/tmp/threaded_daemon threaded /tmp/disk.img &
	wait_until test -e "$SCST/devices/threaded"
	sysfs_write "targets/iscsi/$IQN/luns/mgmt" 'add threaded 0'
	iscsi_perf daemon 0
	kill $!
	wait $! || true
}

head -c 1 /dev/random >/dev/null # or the first figure would include the gathering of entropy
modprobe crc32c_intel            # as udev would
dd if=/dev/zero of=/tmp/disk.img bs=1M count=256 status=none
for part; do
	new_target
	"part_$part"
	wait_until unload_modules
done
if kernel_complaints; then exit 1; fi
