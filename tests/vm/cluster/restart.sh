#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# hardware: pair
# in make test: none
# timeout: 900
# Reservations outlast the restart of both targets. And the other kinds of device that can be shared.
. "$(dirname "$0")/lib.sh"

TOKEN_MS=20000 # nobody fails here, however busy the host
start_pair active active
here=$(connect here 1)
require 'an initiator registers with APTPL' register "$here" 0xa
require 'and reserves' reserve_out --reserve --param-rk=0xa --prout-type=1 "$here"
require 'one target stops' on_peer leave_cleanly
require 'and misses a new key' register "$here" 0xb
iscsi_logout >/dev/null
require 'the other stops' leave_cleanly
require 'the stale one starts first' on_peer serve active active
require 'and then the other' serve active active
there=$(connect there 2)
check_output 'the later reservation counts' 'Key=0xb$' reserve_in --read-reservation "$there"
check_fails 'and is enforced' 'Reservation Conflict' write_block "$there"

require 'both pass the same SCSI disk through' on_both serve_scsi_disk 1
connect here 1 >/dev/null
iscsiadm -m session --rescan >/dev/null
require 'a key is registered with it' register "$(disk_of here 1)" 0xc
check_output 'and read through the other server' '^ *0xc$' reserve_in --read-keys "$(disk_of there 1)"

add_file() { sysfs_write handlers/vdisk_fileio/mgmt "add_device file filename=/dev/loop0;cluster_mode=1;$1"; }
loop_device file.img 1M >/dev/null
check_fails 'a cached file is refused' 'Invalid argument' add_file ''
check 'a direct one is not' add_file 'async=1;o_direct=1'
stop_pair
