#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# _power-cut.sh before|after: two boots of a guest whose /var/lib is on /dev/vdb. tests/host/run drives them.
. "$(dirname "$0")/lib.sh"

export RESULTS=/out/results
require 'the file system for state mounts' mount /dev/vdb /var/lib
require 'the disk is served' serve_file disk 0
for name in a b; do require "$name logs in" login_as $name; done
a=$(disk_of a 0) b=$(disk_of b 0)

if [[ $1 == before ]]; then
	require 'a registers' reserve_out --register --param-sark=0xa --param-aptpl "$a"
	reserve_out --reserve --param-rk=0xa --prout-type=1 "$a" && echo b >/proc/sysrq-trigger
	exit 1
fi
check_output 'the reservation is back' 'Key=0xa$' reserve_in --read-reservation "$b" &&
	check_fails 'b is still fenced' 'eservation [Cc]onflict' write_block "$b" &&
	check 'a still holds it' write_block "$a"
