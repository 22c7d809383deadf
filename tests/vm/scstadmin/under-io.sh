#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Changes around a LUN, -force included, do not disturb the initiator that is writing to it.
. "$(dirname "$0")/lib.sh"

start_site
sed -i "s/iqn.2026-01.org.example:mx1/$INITIATOR/; /OutgoingUser/d" site.conf
require 'the file applies' scstadmin -config site.conf
require 'open-iscsi logs in' iscsi_login "$NORTH" node.session.auth.authmethod=CHAP \
	node.session.auth.username=bob node.session.auth.password=bobs#longer-secret
session=$(cat "$SCST/targets/iscsi/$NORTH"/sessions/*/sid)
disk=$(iscsi_disk 0 "$NORTH")
write_until_done() { until [[ -e finished ]]; do fio_verify "$disk" --size=1m >fio.log || return; done; }
write_until_done &
writer=$!
require 'fio starts' wait_until test -s fio.log

sed 's/read_only 1//; s/GROUP web/GROUP www/; s/example:south/example:west/' site.conf >around.conf
check 'the file applies again' force -config site.conf
check 'other devices, groups and targets are replaced' force -config around.conf
check 'and put back' force -config site.conf
touch finished
check 'fio saw no error' wait "$writer"
check_equal 'the session is the same one' "$session" "$(cat "$SCST/targets/iscsi/$NORTH"/sessions/*/sid)"

sed 's/GROUP mx/GROUP post/' site.conf >renamed.conf
check 'a group in use is renamed' force -config renamed.conf
check_output 'and its session follows' 'post/luns$' readlink "$SCST/targets/iscsi/$NORTH/sessions/$INITIATOR/luns"
check '-clear_config closes the session' force -clear_config
