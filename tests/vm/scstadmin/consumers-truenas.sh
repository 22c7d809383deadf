#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# TrueNAS: a standby controller starts from a file in the shape of its template, takes over, and detaches an extent.
. "$(dirname "$0")/lib.sh"

require 'the modules load' load_modules
zvol=$(loop_device zvol.img 8M)
truncate -s 4M extent.img
name=iqn.2005-10.org.freenas.ctl:vms
group=targets/iscsi/$name/ini_groups/security_group
states=device_groups/targets/target_groups
url=iscsi://alice%a-long-secret-1@$PORTAL/$name
sed "s|@ZVOL@|$zvol|; s|@PADDING@|          |" "$(dirname "$0")/truenas.conf" >/etc/scst.conf

reload() { scstadmin -noprompt -preserve_cluster_mode -force -config /etc/scst.conf; }
size_of_lun() { iscsi-readcapacity16 -s -i "$INITIATOR" "$url/$1"; }
lacks_lun() { ! size_of_lun "$1"; }
daemon() { kill "-$1" "$(</run/iscsi-scstd.pid)"; }

require 'the daemon starts with ISCSID_OPTIONS' iscsi-scstd -p 3260
require 'the file applies' scstadmin -config /etc/scst.conf
check_output 'a reload finds nothing to do' '^Nothing to change' reload
check_equal 'the root and the driver have their settings' "HA 0 192.0.2.1 $PORTAL" \
	"$(for file in cluster_name targets/iscsi/{link_local,internal_portal,iSNSServer}; do sysfs_read "$file"; done | xargs)"
check_output 'the copy manager has a LUN for the zvol' '/vol1$' \
	readlink "$SCST"/targets/copy_manager/copy_manager_tgt/luns/*/device

# --- Taking over ---

resume() {
	local levels
	for levels in 1 2 3; do
		[[ $(<"$SCST/suspend") != 0 ]] || return 0
		sysfs_write suspend -1 || return
	done
	echo "still suspended after $levels levels" && false
}
write_to_all() {
	local file
	for file in "${@:2}"; do echo "$1" >"$file" || return; done
}

check 'async_lun_replace is set' sysfs_write async_lun_replace 1
check 'I/O is suspended' sysfs_write suspend 10
check_equal 'and reads so' 1 "$(<"$SCST/suspend")"
check 'cluster_mode is switched off everywhere' write_to_all 0 "$SCST"/devices/*/cluster_mode
check 'the extents are activated' write_to_all 1 "$SCST"/handlers/{vdisk_blockio/vol1,vdisk_fileio/file1}/active
check 'a LUN is replaced' sysfs_write "$group/luns/mgmt" 'replace file1 0'
check 'and another quietly' sysfs_write "$group/luns/mgmt" 'replace_no_ua vol1 1'
check 'the other controller becomes the worse path' sysfs_write "$states/controller_A/state" nonoptimized
check 'and this one the better' sysfs_write "$states/controller_B/state" active
check 'I/O is resumed' resume
check_equal 'LUN 0 is now the file' $((4 << 20)) "$(size_of_lun 0)"
check_output 'LUN 1 has the identity of the zvol' 'Product:iSCSI Disk' iscsi-inq -i "$INITIATOR" "$url/1"

check 'the reservations of one device can be read' cp "$SCST/devices/vol1/pr_state" reservations
check 'and written to one that is not exported' dd if=reservations of="$SCST/devices/spare/pr_state" status=none
check_fails 'clustering is refused without dlm_controld' . sysfs_write devices/vol1/cluster_mode 1
check_fails 'and so is forwarding, with the reason' 'cannot set forward_dst .*: .*forward' \
	scstadmin -noprompt -set_tgt_attr "$name" -driver iscsi -attributes forward_dst=1

check 'the daemon is told to pause logins' daemon USR1
check 'which then fail' wait_until lacks_lun 0
check 'it is told to resume them' daemon USR2
check 'and they work' wait_until size_of_lun 0

# --- Changes from the user interface ---

check 'a key is changed' sysfs_write "targets/iscsi/$name/QueuedCommands" 128
check 'and reset' sysfs_write "targets/iscsi/$name/QueuedCommands" :default:
check_equal 'which clears its mark' 32 "$(<"$SCST/targets/iscsi/$name/QueuedCommands")"
check 'the iSNS server is removed' \
	scstadmin -noprompt -preserve_cluster_mode -set_drv_attr iscsi -attributes 'iSNSServer=""'
check_equal 'and reads empty' '' "$(<"$SCST/targets/iscsi/iSNSServer")"
check 'an extent is detached' \
	scstadmin -noprompt -preserve_cluster_mode -rem_lun 1 -driver iscsi -target "$name" -group security_group
check 'and its LUN has gone' lacks_lun 1
check 'another is detached directly' sysfs_write "$group/luns/mgmt" 'del 0'

# Its own Python tool sorts attributes by these lines.
check_output 'a handler names its parameters' '^The following parameters available:.* filename' \
	cat "$SCST/handlers/vdisk_blockio/mgmt"
check_output 'the driver names its attributes' '^The following target driver attributes available:.* IncomingUser' \
	cat "$SCST/targets/iscsi/mgmt"
check_output 'and those of its targets' '^The following target attributes available:.* allowed_portal' \
	cat "$SCST/targets/iscsi/mgmt"
check_equal 'a setting from the file is marked' '[key]' "$(tail -n 1 "$SCST/devices/vol1/naa_id")"
daemon TERM
