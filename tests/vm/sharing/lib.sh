# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Disks that two open-iscsi initiators share.
. "$(dirname "${BASH_SOURCE[0]}")/../lib.sh"

# export_lun TARGET DEVICE LUN: creates the target if need be.
export_lun() {
	[[ -d $SCST/targets/iscsi/$1 ]] || sysfs_write targets/iscsi/mgmt "add_target $1" || return
	sysfs_write "targets/iscsi/$1/luns/mgmt" "add $2 $3" &&
		sysfs_write "targets/iscsi/$1/enabled" 1 && sysfs_write targets/iscsi/enabled 1
}

# serve_file DEVICE LUN [PARAMETERS]: /tmp/DEVICE.img, of 32 MiB.
serve_file() {
	truncate -s 32M "/tmp/$1.img" && load_modules &&
		sysfs_write handlers/vdisk_fileio/mgmt "add_device $1 filename=/tmp/$1.img;${3:-}" && export_lun "$IQN" "$1" "$2"
}

# login_as NAME: as $INITIATOR-NAME.
login_as() {
	local node=(iscsiadm -m node -T "$IQN" -p "$PORTAL" -I "$1")
	iscsi_start || return
	printf 'iface.%s\n' 'transport_name = tcp' "initiatorname = $INITIATOR-$1" |
		install -D /dev/stdin "/etc/iscsi/ifaces/$1"
	"${node[@]}" -o new && "${node[@]}" --login
}

logout_as() { iscsiadm -m node -T "$IQN" -p "$PORTAL" -I "$1" --logout >/dev/null; }

_disk_of() {
	local session path
	for session in /sys/class/iscsi_session/*; do
		[[ $(<"$session/initiatorname") == "$INITIATOR-$1" ]] || continue
		for path in "$session"/device/target*/*:"$2"/block/*; do
			[[ -e /dev/${path##*/} ]] && echo "/dev/${path##*/}" && return
		done
	done
	return 1
}

# disk_of NAME LUN
disk_of() { wait_until _disk_of "$@" && _disk_of "$@"; }

# Linux retries neither of these after a unit attention.
settle() { sg_turs "$1" || sg_turs "$1" || sg_turs "$1" || true; } >/dev/null 2>&1
reserve_out() { settle "${@: -1}" && sg_persist --no-inquiry --out "$@"; }
reserve_in() { settle "${@: -1}" && sg_persist --no-inquiry --in "$@"; }

write_block() { settle "$1" && sg_dd if=/dev/zero of="$1" blk_sgio=1 bs=512 count=1; }

# ended_well PID LOG
ended_well() { wait "$1" || { cat "$2"; return 1; }; }

# sg_of NAME LUN: its /dev/sgN, which sg_xcopy can open without udev's links.
sg_of() {
	local disk
	disk=$(disk_of "$@") && echo "/dev/$(ls "/sys/block/${disk##*/}/device/scsi_generic")"
}

# multipathd takes only disks that udev has seen, so this comes before the logins. No rules are needed, and they are slow.
start_udev() {
	local rules
	unset DM_DISABLE_UDEV
	mkdir -p /run/udev/rules.d
	for rules in /lib/udev/rules.d/*; do
		[[ $rules == *dm.rules || $rules == *dm-notify.rules ]] || ln -sf /dev/null "/run/udev/rules.d/${rules##*/}"
	done
	modprobe -a scsi_dh_alua dm-multipath dm-service-time
	/lib/systemd/systemd-udevd >udev.log 2>&1 &
	wait_until udevadm control --ping
}

# start_multipath DISK...: makes /dev/dm-0 of them.
start_multipath() {
	local disk
	cat >/etc/multipath.conf <<-'EOF'
		defaults {
			uid_attribute ""
			find_multipaths no
			user_friendly_names yes
			path_grouping_policy group_by_prio
			prio alua
			failback immediate
			no_path_retry 100
			polling_interval 1
			max_polling_interval 1
		}
	EOF
	udevadm settle
	multipathd -d -s >multipathd.log 2>&1 &
	_multipathd=$!
	for disk; do wait_until test -e "/sys/block/dm-0/slaves/${disk##*/}" || return; done
}

stop_multipath() {
	kill "$_multipathd"
	wait "$_multipathd"
	DM_DISABLE_UDEV=1 dmsetup remove_all
	rm -rf /etc/multipath.conf /etc/multipath /run/udev
}

# verify_until_stopped DEVICE: each pass has its own pattern. The file "stop" ends it.
verify_until_stopped() {
	local pass=0
	until [[ -e stop ]]; do
		pass=$((pass + 1))
		fio_verify "$1" --size=4m --verify=pattern --verify_pattern="$(printf '0x%08x' $pass)%o" || return
	done
}
