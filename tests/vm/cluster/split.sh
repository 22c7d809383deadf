#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# hardware: pair
# in make test: none
# timeout: 900
# The servers lose their link, each still has quorum and its initiators, and fencing is slow.
. "$(dirname "$0")/lib.sh"

start_pair active active
require 'both serve a second device' on_both add_null_devices 1 1
touch /run/fencing-is-slow
initiators split >initiators.log 2>&1 &
rivals=$!

require 'an initiator registers through each' wait_until test -e cut
require 'the link is cut' on_both cut_link
rm cut
require 'both ask for the reservation before anyone has noticed' wait_until test -e stopped
require 'both servers stop serving' on_both wait_until has_state disk cut_off
rm stopped
check 'writes are refused, and neither reservation is granted' wait_until test -e fence

promptly() { timeout 20 bash -c ". /src/tests/vm/cluster/_node.sh; ${*@Q}"; }
check 'meanwhile the states can be switched' promptly set_states active unavailable
check 'a device can be added' promptly add_null_devices 2 2
check 'and deleted' promptly sysfs_write handlers/vdisk_nullio/mgmt 'del_device null1'
check 'and the configuration saved' promptly scstadmin -write_config /tmp/saved.conf
check 'with its cluster_mode' grep -q 'cluster_mode 1' saved.conf

rm /run/fencing-is-slow
require 'once the other is fenced, the survivor serves' wait_until has_state disk joined
check 'and the new device has joined' wait_until has_state null2 joined
rm -f fence
check 'and grants its own reservation' ended_well $rivals initiators.log
check 'it leaves the cluster with a clean kernel log' leave_cleanly
