#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# hardware: pair
# in make test: none
# timeout: 900
# The active server is killed under a verifying load over dm-multipath, and then comes back.
. "$(dirname "$0")/lib.sh"

start_pair standby active
check_equal 'the standby server has its store closed' 0 "$(sysfs_read devices/disk/active)"
require 'udev starts' start_udev
here=$(connect here 1)
there=$(connect there 2)
require 'both paths form one disk' start_multipath "$here" "$there"

check 'the standby path registers' register "$here" 0xa
check 'and the active one' register "$there" 0xa
check 'which reserves for registrants' reserve_out --reserve --param-rk=0xa --prout-type=5 "$there"

verify_until_stopped /dev/dm-0 >fio.log 2>&1 &
loader=$!
written_through() { # NODE
	local command=(sysfs_read "targets/iscsi/$IQN-$1/write_io_count_kb")
	if (($1 == 1)); then "${command[@]}"; else on_peer "${command[@]}"; fi
}
has_written() { (($(written_through "$1") > $2)); }
require 'the active server carries the load' wait_until has_written 2 1024

killed=$EPOCHREALTIME
require 'it is killed' switch_peer off
require 'and fenced' wait_until test -s /run/fence-began
require 'the survivor recovers' wait_until has_state disk joined
recovered=$EPOCHREALTIME
require 'and is made active' set_states active standby
require 'the load moves to it' wait_until has_written 1 0
echo "seconds after the kill: fencing began $(seconds_since "$killed" "$(</run/fence-began)")," \
	"recovered $(seconds_since "$killed" "$recovered"), first write $(seconds_since "$killed")"
check_output 'the reservation is still held' 'Key=0xa$' reserve_in --read-reservation "$here"
check 'and keeps a stranger out, who then registers' initiators intrude

require 'the second guest boots again' boot_peer
require 'and starts Corosync and dlm_controld' on_peer start_cluster "$TOKEN_MS"
require 'it rejoins' on_peer serve active standby
check_equal 'with the current reservations, and not those of its file' \
	"$(sysfs_read devices/disk/pr_state)" "$(on_peer sysfs_read devices/disk/pr_state)"
check_output 'as its path reports' '^ *0xb$' wait_and_show reserve_in --read-keys "$there"
hand_back() { set_states standby standby && on_peer set_states standby active && set_states standby active; }
require 'the active role is handed back' hand_back
check 'and the load follows' wait_until has_written 2 1024

touch stop
check 'fio saw no error' ended_well $loader fio.log
stop_multipath
stop_pair
