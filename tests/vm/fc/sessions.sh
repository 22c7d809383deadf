#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# A port's settings and groups, and how sessions follow logins and outlive a lost link.
# kernels: 6.1 6.12
# in make test: 6.12
# hardware: fc
. "$(dirname "$0")/_features.sh"

linger=/sys/module/qla2x00tgt/parameters/session_linger
session_a=$TARGET/sessions/$WWPN_A
lingers() { [[ $(sysfs_read "$session_a/logged_in") == 0 ]]; }

check_settings() {
	check_equal 'the port is hardware' 1 "$(sysfs_read "$TARGET/hw_target")"
	expect 'the firmware has the node name from scst.conf' 2000000000000005 show node-name
	check_output 'its host link leads to the adapter' "0x${PORT//:/}" cat "$SCST/$TARGET"/host/device/fc_host/*/port_name
	check_fails 'NPIV is refused' NPIV with_log sysfs_write targets/qla2x00t/mgmt \
		"add_target 21:00:00:11:22:33:44:66 node_name=20:00:00:11:22:33:44:66;parent_host=$PORT"
	check_fails 'and so is deleting the port' hardware with_log sysfs_write targets/qla2x00t/mgmt "del_target $PORT"
	check_fails 'an enabled port keeps its node name' 'busy' sysfs_write "$TARGET/node_name" 20:00:00:00:00:00:00:07

	given hold_commands
	check 'sysfs disables the port, with commands in flight' sysfs_write "$TARGET/enabled" 0
	expect 'which stops the firmware' off show target-mode
	check 'and ends the sessions' wait_until no_session
	check 'now the node name may change' sysfs_write "$TARGET/node_name" 20:00:00:00:00:00:00:07
	given sysfs_write "$TARGET/ini_groups/mgmt" 'create only_b'
	given sysfs_write "$TARGET/ini_groups/only_b/luns/mgmt" 'add plain 7'
	given sysfs_write "$TARGET/ini_groups/only_b/initiators/mgmt" "add $WWPN_B"
	check 'sysfs enables the port' sysfs_write "$TARGET/enabled" 1
	expect 'and the firmware has that name' 2000000000000007 show node-name

	given adapter login a b
	check "b sees its group's LUN" take_attentions b 7
	expect 'and no other' 'status=02 sense=05/25/00' scsi b $TEST_UNIT_READY lun=1
	expect 'and a does not see that one' 'status=02 sense=05/25/00' scsi a $TEST_UNIT_READY lun=7
	given scstadmin -write_config saved.conf >/dev/null
	check 'scstadmin saves the group' grep -q "INITIATOR $WWPN_B" saved.conf
	check 'and the node name' grep -q 'node_name 20:00:00:00:00:00:00:07' saved.conf
	given sysfs_write "$TARGET/ini_groups/only_b/initiators/mgmt" clear
	check "out of the group, b sees the port's LUNs" take_attentions b 0 1 2
	given take_attentions a 0 1 2
}

check_lingering() {
	local id
	id=$(sysfs_read "$session_a/session_id")
	expect 'a takes a RESERVE' status=00 scsi a 160000000000 lun=1
	check 'scstadmin issues a LIP' scstadmin -issue_lip $PORT -driver qla2x00t
	expect 'which reaches the firmware' 1 show lips
	given adapter link down
	check 'without a link the session lingers' wait_until lingers
	given adapter link up
	given adapter login a b
	check_equal 'the next login resumes it' "$id 1" "$(sysfs_read "$session_a/session_id") $(sysfs_read "$session_a/logged_in")"
	check 'and its RESERVE still fences b' wait_until answers status=18 scsi b $TEST_UNIT_READY lun=1

	echo 1 >$linger
	given adapter link down
	check 'after session_linger the sessions go' wait_until no_session
	echo 300 >$linger
	given adapter link up
	check 'and with them the RESERVE' log_in b a

	given adapter logout b
	check 'a logout ends a session without that delay' wait_until no_session $WWPN_B
	given hold_commands
	given sysfs_write "$session_a/force_close" 1
	check 'and so does force_close' wait_until no_session
	check 'which logs the initiator out' wait_until answers '' show logins
	given log_in a b
	check_idle lingering
}

check_link_loss_with_stuck_store() {
	given start_in_store victim a write
	given adapter link lip
	given adapter login a b
	check 'an initiator comes back past a write that is stuck in a store' take_attentions a 0 1
	given resume_store
	check 'which ends when the store is back' wait_until no_commands
	given take_attentions a 2
	check_idle 'the stuck store'
}

require 'qla2xxx finds the adapter' start_adapter
require 'scst.conf enables the port' serve_disks session_linger=300
require 'both initiators log in' log_in a b
check 'their sessions go by their WWPNs' test -d "$SCST/$session_a" -a -d "$SCST/$TARGET/sessions/$WWPN_B"

check_settings
check_lingering
check_link_loss_with_stuck_store
check_logouts
check_link_events
check_unload qla2x00tgt
