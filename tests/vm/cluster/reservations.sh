#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# hardware: pair
# in make test: 6.1
# timeout: 600
# Two servers have one set of reservations, and one COMPARE AND WRITE at a time.
. "$(dirname "$0")/lib.sh"

TOKEN_MS=20000 # nobody fails here, however busy the host
start_pair active active
check_equal 'the core depends on no lock manager' 0 "$(modinfo -F depends scst | grep -c dlm)"
check 'a key is read at once through the other server, and a preempted initiator fails on both' initiators preempt
check 'RESERVE holds on both, until a reset through the other server' initiators reset
check 'counters that both servers increment lose nothing' initiators count 50

require 'one server shrinks the disk' sysfs_write devices/disk/size_mb 32
peer_has_size() { [[ $(on_peer sysfs_read devices/disk/size_mb) == "$1" ]]; }
check 'and the other follows' wait_until peer_has_size 32
stop_pair
