#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Open-iscsi meets each of CHAP's hashes, allowed_portal, per_portal_acl, a new LUN and a redirection.
. "$(dirname "$0")/lib.sh"

attribute() { sysfs_write $DRIVER/mgmt "$1_target_attribute $IQN $2"; }
discover() { iscsiadm -m discovery -t sendtargets -o nonpersistent -p "$1" 2>/dev/null; }
is_at() { [[ $(cat "$SCST/$TARGET"/sessions/*/*/target_ip 2>/dev/null) == "$1" ]]; }
log_in_and_out() { iscsi_login "$IQN" node.session.scan=manual "$@" && iscsi_logout; }

serve
attribute add 'IncomingUser alice secret-of-alice'
attribute add 'OutgoingUser server secret-of-server'
for hash in MD5 SHA1 SHA256 SHA3-256; do
	check "mutual CHAP with $hash" log_in_and_out node.session.auth.{authmethod=CHAP,chap_algs=$hash} \
		node.session.auth.{username=alice,password=secret-of-alice,username_in=server,password_in=secret-of-server}
done
attribute del 'IncomingUser alice'

attribute add 'allowed_portal 127.0.0.*'
attribute add 'allowed_portal !127.0.0.3'
check_equal 'discovery shows the target at allowed portals only' "127.0.0.2:3260,1 $IQN" \
	"$(discover 127.0.0.2; discover 127.0.0.3; discover '[::1]')"
PORTAL=127.0.0.3:3260 check_fails 'a login at another is refused' 'non-retryable' iscsi_login "$IQN"
iscsiadm -m node -o delete

sysfs_write "$TARGET/ini_groups/mgmt" 'create second'
sysfs_write "$TARGET/ini_groups/second/initiators/mgmt" "add $INITIATOR#127.0.0.2"
sysfs_write "$TARGET/ini_groups/second/luns/mgmt" 'add disk 0'
sysfs_write "$TARGET/per_portal_acl" 1
require 'open-iscsi logs in' iscsi_login "$IQN" node.session.iscsi.DefaultTime2Wait=0
disk=$(iscsi_disk 0)
head -c 65536 /dev/urandom >data
dd if=data of="$disk" bs=64k oflag=direct status=none

sysfs_write "$TARGET/luns/mgmt" 'add disk 1'
check 'an idle initiator finds a new LUN by itself' iscsi_disk 1

sysfs_write "$TARGET/redirect" '127.0.0.2 temp'
check 'the session follows a redirection' wait_until is_at 127.0.0.2
check 'because it was asked to log out' grep -q 'Target requests logout' /run/iscsid.log
check_output 'there it is in the group of that portal' '/ini_groups/second/luns$' \
	readlink -f "$SCST/$TARGET/sessions/$INITIATOR#127.0.0.2/luns"
check 'and its disk is as it was' cmp data <(dd if="$disk" bs=64k count=1 iflag=direct status=none)

scstadmin -write_config saved.conf >/dev/null
check_equal 'the settings are saved' 4 "$(grep -cE '^\s*(allowed_portal|per_portal_acl|redirect) ' saved.conf)"
