#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# open-iscsi's session is pinged, closed under I/O and comes back, and a long discovery reply reaches it whole.
# timeout: 900
. "$(dirname "$0")/lib.sh"

serve
sysfs_write "$TARGET/NopInInterval" 1
require 'open-iscsi logs in' iscsi_login "$IQN" 'node.conn[0].timeo.noop_out_interval=0'
disk=$(iscsi_disk 0)

bytes_sent() { iscsiadm -m session -s | awk '/txdata_octets/ { print $2 }'; }
has_sent() { (($(bytes_sent) >= $1)); }
check 'it answers the pings of the target' wait_until has_sent $(($(bytes_sent) + 2 * 48))
check_equal 'and stays connected' '' "$(connection_errors)"

has_new_session() { [[ $(session_file sid) =~ ^[0-9a-f]+$ && $(session_file sid) != "$1" ]]; }
has_written() { (($(awk '{ print $5 }' "/sys/block/${disk##*/}/stat") > 20)); }
fio_verify "$disk" --bsrange=4k-256k --size=48m >fio.log 2>&1 &
fio=$!
require 'fio is writing' wait_until has_written
for round in 1 2; do
	old=$(session_file sid)
	sysfs_write "$TARGET/sessions/$INITIATOR/force_close" 1
	check "it logs in again after force_close $round" wait_until has_new_session "$old"
done
check 'fio loses nothing' wait $fio || cat fio.log
check 'logout' iscsi_logout
check 'removes the session' wait_until has_no_session

for number in $(seq 200); do
	name=$IQN-with-a-name-that-is-long-enough-to-fill-several-pdus-$number
	sysfs_write $DRIVER/mgmt add_target "$name"
	sysfs_write "$DRIVER/$name/luns/mgmt" add disk 0
	sysfs_write "$DRIVER/$name/enabled" 1
done
record=(iscsiadm -m discoverydb -t sendtargets -p "$PORTAL")
"${record[@]}" -o new >/dev/null
"${record[@]}" -o update -n discovery.sendtargets.iscsi.MaxRecvDataSegmentLength -v 8192
"${record[@]}" --discover -o nonpersistent >found 2>complaints
check_equal 'discovery lists 201 targets' 201 "$(sort -u found | grep -c "$IQN")"
check_equal 'at the first attempt' '' "$(<complaints)"
"${record[@]}" -o delete

sysfs_write $DRIVER/mgmt add_attribute IncomingUser seeker seeker-long-secret
check_equal 'only root can read a secret' 600 "$(stat -c %a "$SCST/$DRIVER/IncomingUser")"
check_fails 'discovery needs it' 'Authentication failure' iscsi-ls "iscsi://$PORTAL"
check_output 'and works with it' "^Target:$IQN " iscsi-ls "iscsi://seeker%seeker-long-secret@$PORTAL"
check_equal 'the log has no secret' '' "$(dmesg | grep long-secret)"
