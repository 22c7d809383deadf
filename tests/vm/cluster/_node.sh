# shellcheck shell=bash
# What either server of the pair does. Corosync and the DLM use one address, and initiators and the test another.
. "$(dirname "${BASH_SOURCE[0]}")/../sharing/lib.sh"

export CONTROL_PORT=7000
export GROUPS_DIR=device_groups/pair/target_groups
export WAIT_SECONDS=180

cluster_address() { echo "10.0.0.$1"; }
storage_address() { echo "10.0.1.$1"; }
own_node() { echo "${HOSTNAME#node}"; }

start_network() { # NODE
	HOSTNAME=node$1
	echo "$HOSTNAME" >/proc/sys/kernel/hostname
	modprobe virtio_net && ip -batch - <<-EOF
		address replace $(cluster_address "$1")/24 dev eth0
		address replace $(storage_address "$1")/24 dev eth0
		link set eth0 up
		neighbour flush dev eth0 nud all
	EOF
}

# Frames for the other's cluster address go to a card that does not exist.
cut_link() {
	ip neighbour replace "$(cluster_address $((3 - $(own_node))))" lladdr 52:54:00:00:00:99 dev eth0 nud permanent
}

switch_peer() { # on|off
	echo "$1" >/job/switch/wanted && wait_until test ! -e /job/switch/wanted
}

in_background() { ("$@" </dev/null >>"/out/${1##*/}-$(own_node).log" 2>&1 &); }

start_corosync() { # TOKEN-MS
	mkdir -p /etc/corosync
	cat >/etc/corosync/corosync.conf <<-EOF
		totem {
			version: 2
			cluster_name: pair
			token: $1
		}
		quorum {
			provider: corosync_votequorum
			two_node: 1
		}
		system {
			move_to_root_cgroup: no
		}
		logging {
			to_syslog: no
			timestamp: on
		}
		nodelist {
		$(for node in 1 2; do
			printf 'node {\nname: node%d\nnodeid: %d\nring0_addr: %s\n}\n' "$node" "$node" "$(cluster_address "$node")"
		done)
		}
	EOF
	in_background corosync -f
	wait_until corosync-cmapctl -g totem.cluster_name
}

start_dlm() { # [FENCE AGENT]
	local name
	modprobe dlm || return
	mountpoint -q /sys/kernel/config || mount -t configfs config /sys/kernel/config
	mkdir -p /etc/dlm /dev/misc
	for name in dlm-control dlm-monitor dlm_plock; do ln -sf "../$name" "/dev/misc/$name"; done
	echo "fence_all ${1:-/src/tests/vm/cluster/fence}" >/etc/dlm/dlm.conf
	in_background dlm_controld --daemon_debug --enable_plock 0 --enable_startup_fencing 0
	wait_until dlm_is_ready
}
dlm_is_ready() { dlm_tool status | grep -q 'quorate 1'; }
has_no_lockspace() { [[ ! -e /sys/kernel/dlm/scstxx ]]; }

start_cluster() { start_corosync "$1" && start_dlm; }

start_with_pacemaker() { # TOKEN-MS
	local agents=/usr/lib/ocf/resource.d/scstxx
	mkdir -p $agents && ln -sf /src/tools/ocf/TargetGroup $agents/ &&
		ln -sf /src/tests/vm/cluster/fence /usr/sbin/fence_harness && start_corosync "$1" || return
	PCMK_logfile=none PCMK_logfacility=none PCMK_stderr=yes in_background pacemakerd
	start_dlm dlm_stonith
}

# serve STATE-OF-1 STATE-OF-2 [LINE OF THE DEVICE]: the configuration of Documentation/cluster.md.
serve() {
	local own states=('' "$1" "$2")
	own=$(own_node)
	load_modules && apply_config <<-EOF && wait_until has_state disk joined
		cluster_name pair
		HANDLER vdisk_blockio {
			DEVICE disk {
				filename /dev/vdb
				t10_dev_id shared
				cluster_mode 1
				${3:-}
			}
		}
		TARGET_DRIVER iscsi {
			enabled 1
			TARGET $IQN-$own {
				enabled 1
				rel_tgt_id $own
				LUN 0 disk
			}
		}
		DEVICE_GROUP pair {
			DEVICE disk
		$(for node in 1 2; do
			printf 'TARGET_GROUP node%d {\ngroup_id %d\nstate %s\n' "$node" "$node" "${states[node]}"
			printf 'TARGET %s-%d' "$IQN" "$node"
			((node == own)) || printf ' {\nrel_tgt_id %d\n}' "$node"
			printf '\n}\n'
		done)
		}
	EOF
}

has_state() { [[ $(sysfs_read "devices/$1/cluster_state") == "$2" ]]; }
set_states() { sysfs_write $GROUPS_DIR/node1/state "$1" && sysfs_write $GROUPS_DIR/node2/state "$2"; }

# is_active NODE: as this server sees it, and with its store open only if that is itself.
is_active() {
	[[ $(sysfs_read "$GROUPS_DIR/node$1/state") == active && $(sysfs_read "$GROUPS_DIR/node$((3 - $1))/state") == standby &&
		$(sysfs_read devices/disk/active) == $(($1 == $(own_node))) ]]
}

# serve_scsi_disk LUN
serve_scsi_disk() {
	local disk
	modprobe -a virtio_scsi scst_disk && wait_until compgen -G '/sys/bus/virtio/devices/*/host*/target*/*:0' || return
	disk=$(basename /sys/bus/virtio/devices/*/host*/target*/*:0)
	sysfs_write handlers/dev_disk/mgmt "add_device $disk" && sysfs_write "devices/$disk/cluster_mode" 1 &&
		wait_until has_state "$disk" joined && export_lun "$IQN-$(own_node)" "$disk" "$1"
}

# add_null_devices FIRST LAST: clustered, in the ALUA group, and at the LUNs of those numbers.
add_null_devices() {
	local number target
	target=$IQN-$(own_node)
	for ((number = $1; number <= $2; ++number)); do
		sysfs_write handlers/vdisk_nullio/mgmt "add_device null$number cluster_mode=1" &&
			sysfs_write device_groups/pair/devices/mgmt "add null$number" &&
			sysfs_write "targets/iscsi/$target/luns/mgmt" "add null$number $number" || return
	done
}

# Linux 6.1 warns once of a "field-spanning write" when its DLM queues a message with a lock value during a recovery.
# The buffer is large enough. This keeps that one report from failing the scenario, and any other still does.
pardon_dlm() {
	local log=/out/kernel-$HOSTNAME.log
	dmesg | tee -a "$log" | sed '/field-spanning write.* at fs.dlm.requestqueue.c/,/end trace/d' >/run/other-lines
	dmesg() { cat /run/other-lines; }
	! kernel_complaints && command dmesg --clear
}

leave_cleanly() { wait_until unload_modules && has_no_lockspace && (pardon_dlm); }
