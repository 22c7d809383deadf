#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# hardware: pair
# timeout: 3000
# The costs in Documentation/cluster.md. 'make bench-cluster' runs it.
. "$(dirname "$0")/lib.sh"

measure() {
	require "commands are timed with $1" initiators_to figures measure
	echo "median ms with $1: $(<figures)"
}
initiators_to() { initiators "${@:2}" >"$1"; }

start_pair active active
require 'the disk leaves the cluster' sysfs_write devices/disk/cluster_mode 0
measure 'no cluster'
require 'and joins it again' sysfs_write devices/disk/cluster_mode 1
measure '1 device'
require 'both serve 100 devices' on_both add_null_devices 1 99
measure '100 devices'

require 'one serves 1,000' add_null_devices 100 999
initiators linger &
require 'an initiator is logged in to them' wait_until test -e lingering
touch /run/fencing-is-slow
require 'the other is killed' switch_peer off
require 'which stops the cluster' wait_until has_state null999 recovering
began=$EPOCHREALTIME
check 'the state of 1,000 LUNs is switched before it is fenced' sysfs_write $GROUPS_DIR/node1/state nonoptimized
echo "seconds to switch 1,000 LUNs: $(seconds_since "$began")"
rm /run/fencing-is-slow
WAIT_SECONDS=240 require 'the cluster recovers' wait_until has_state null999 joined
echo "seconds from fencing to recovery with 1,000 devices: $(seconds_since "$(</run/fence-began)")"
rm lingering
wait
WAIT_SECONDS=240 check 'it leaves the cluster with a clean kernel log' leave_cleanly
