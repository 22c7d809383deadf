#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# What only a raw client can do to the kernel's sockets, beside a Linux initiator that must notice nothing.
# timeout: 900
. "$(dirname "$0")/lib.sh"

raw() { python3 -B "$(dirname "$0")/raw_client.py" "$@"; }

serve
sysfs_write "$TARGET/MaxRecvDataSegmentLength" 262144
require 'open-iscsi logs in' iscsi_login "$IQN"
fio_verify "$(iscsi_disk 0)" --offset=48m --size=8m --loops=2 >fio.log 2>&1 &
fio=$!

check 'data that waits in a socket is not changed by later commands' raw unread_data
check 'a reader that pauses gets every byte' raw paused_reader
check 'malformed PDUs are rejected, or close their connection' raw malformed
check 'connections may end anywhere in a PDU' raw cut_short
check 'fio verifies' wait $fio || cat fio.log
check_equal 'the initiator saw no error' '' "$(connection_errors)"
iscsi_logout >/dev/null
check 'no session is left' wait_until has_no_session

raw linger >linger.log 2>&1 &
lingering=$!
require 'connections linger in every phase' wait_until grep -q ready linger.log
check 'the driver unloads' rmmod iscsi_scst
check 'and has closed them all' wait $lingering || cat linger.log
