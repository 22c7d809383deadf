#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Buffers are reused under real I/O, the statistics show it, and the kernel gets the memory back on demand.
# shellcheck source=tests/vm/sgv/lib.sh
. "$(dirname "$0")/lib.sh"

require 'the modules load' load_modules
for pool in sgv sgv-clust sgv-dma; do
	check_output "pool $pool is listed with its sizes" "^  $pool-4096K " cat /proc/scsi_tgt/sgv
done
check_equal 'nothing is held at first' 0 "$(figure held_kb)"
memory_kb=$(awk '$1 == "MemTotal:" { print $2 }' /proc/meminfo)
check_equal 'the total limit is a quarter of the memory' $((memory_kb / 16)) $(($(figure total_limit_kb) / 4))

require 'the configuration applies' export_three_disks
require 'open-iscsi logs in' iscsi_login "$IQN"
disk=$(iscsi_disk 0)
check 'fio verifies its data' fio_verify "$disk" --bs=16k --size=16m
check 'every command took a vector' test "$(pools Total)" -ge 2048
check 'nine in ten came from the cache, though sockets borrow them' \
	test $((10 * $(pools Hit))) -ge $((9 * $(pools Total)))
check 'all are returned' wait_until nothing_in_use
check 'and kept' test "$(figure cached_kb)" -gt 0

echo 2 >/proc/sys/vm/drop_caches
check_equal 'the shrinker empties the cache' 0 "$(figure held_kb)"
check 'and is counted' test "$(figure shrunk_kb)" -gt 0
check 'the data is still right' fio_verify "$disk" --bs=16k --size=16m --verify_only

for file in global_stats {sgv,sgv-clust,sgv-dma}/stats; do sysfs_write "sgv/$file" 0; done
check_equal 'a write to sysfs resets the statistics' '0 0' "$(figure shrunk_kb) $(pools Total)"
