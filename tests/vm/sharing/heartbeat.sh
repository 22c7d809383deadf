#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# As ESXi's heartbeats do, two initiators change one block by COMPARE AND WRITE, beside reads of it and long copies.
. "$(dirname "$0")/lib.sh"

increments=300 block=1001
require 'the disk is served' serve_file disk 0
for name in a b; do require "$name logs in" login_as $name; done
a=$(sg_of a 0) b=$(sg_of b 0)
settle "$a"
settle "$b"
counter=(python3 "$(dirname "$0")/counter.py")

copy_until_stopped() {
	sg_xcopy if="$a" of="$a" bs=512 skip=0 seek=32768 count=32768 --on_src || return
	until [[ -e stop ]]; do sg_xcopy if="$a" of="$a" bs=512 skip=0 seek=32768 count=32768 --on_src || return; done
}

copy_until_stopped >copy.log 2>&1 &
copier=$!
"${counter[@]}" watch "$b" $block $((2 * increments)) >watch.log 2>&1 &
watcher=$!
"${counter[@]}" add "$a" $block $increments >a.log 2>&1 &
adder=$!
check 'b adds its share' "${counter[@]}" add "$b" $block $increments
check 'a adds its share' ended_well $adder a.log
touch stop
check_equal 'no increment is lost' $((2 * increments)) "$(od -An -tu8 -j $((block * 512)) -N8 disk.img | tr -d ' ')"
check 'overlapping reads saw only whole blocks, in order' ended_well $watcher watch.log
check 'the copies succeeded' ended_well $copier copy.log
