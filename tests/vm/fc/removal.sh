#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Commands that the adapter never completes, and a port that is reset, unloaded or removed under I/O.
# kernels: 6.1 6.12
# in make test: 6.1
# hardware: fc
. "$(dirname "$0")/_features.sh"

check_stuck_commands() {
	given start_held slow a 1 write data until=termination
	expect 'a transfer that takes too long is terminated' terminated await slow
	expect 'without a reset' 1 show starts
	given start_held kept a 1 write data until=reset
	given start_held also_kept b 1 read data until=reset
	check 'one that the adapter never gives back gets the chip reset' wait_until answers 2 show starts
	check 'which frees the commands' wait_until no_commands
	check 'and the initiators come back' log_in a b
	check_idle 'stuck commands'
}

# under_io NAME COMMAND...
under_io() { given hold_commands && check "$@"; }

require 'qla2xxx finds the adapter' start_adapter
require 'scst.conf enables the port' serve_disks hw_pending_time=2
require 'both initiators log in' log_in a b
check_stuck_commands

device=$(realpath "$SCST/$TARGET/host/device/..")
driver=/sys/bus/pci/drivers/qla2xxx
given start_traffic

under_io 'the module unloads under I/O' rmmod qla2x00tgt
expect 'and leaves target mode' off show target-mode
given modprobe qla2x00tgt
check 'it loads again' configure_again
check 'and the data is intact' recovers a b

given adapter show starts
starts=$answer
under_io 'abort_isp is accepted under I/O' sysfs_write "$TARGET/abort_isp" 1
check 'and resets the chip' wait_until answers $((starts + 1)) show starts
check 'and the data is intact' recovers a b

under_io 'qla2xxx is unbound under I/O' write_to $driver/unbind "${device##*/}"
check 'and the port goes' wait_until no_port
given write_to $driver/bind "${device##*/}"
check 'it comes back with the driver' configure_again
check 'and the data is intact' recovers a b

under_io 'the adapter is removed under I/O' write_to "$device/remove" 1
check 'and the port goes' wait_until no_port
given write_to /sys/bus/pci/rescan 1
check 'it comes back with the adapter' configure_again
check 'and the data is intact' recovers a b
finish_traffic removal
check_unload qla2x00tgt
