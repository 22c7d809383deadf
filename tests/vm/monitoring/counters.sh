#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The metrics equal what fio says that it did, and -top shows it.
# kernels: 6.1 6.12
# in make test: 6.12
. "$(dirname "$0")/lib.sh"

truncate -s 16M disk.img
require 'the target starts' start_target
require 'two disks are served' eval 'serve fileio disk filename=/tmp/disk.img && serve nullio idle'
require 'open-iscsi logs in' iscsi_login "$IQN"
disk=$(iscsi_disk 0)
iscsi_disk 1 >/dev/null
# So that each request of fio's is one command.
echo 2 >"/sys/block/${disk##*/}/queue/nomerges"

owners=('device device="disk"' 'lun lun="0"' "initiator initiator=\"$INITIATOR\"")
totals() {
	local owner op unit
	scrape
	for owner in "${owners[@]}"; do
		for op in read write; do
			for unit in commands bytes; do metric "scst_${owner% *}_${unit}_total" "${owner#* }" "op=\"$op\""; done
		done
	done
}
mapfile -t before < <(totals)
require 'fio runs' fio --name=mix --filename="$disk" --direct=1 --ioengine=libaio --iodepth=16 --rw=randrw --rwmixread=70 \
	--bsrange=512-128k --io_size=48m --norandommap --output-format=json --output=fio.json
did=$(python3 -c '
import json
job = json.load(open("fio.json"))["jobs"][0]
print(*(job[op][unit] for op in ("read", "write") for unit in ("total_ios", "io_bytes")))')
mapfile -t after < <(totals)
for owner in 0 1 2; do
	counted=()
	for at in 0 1 2 3; do counted+=($((after[4 * owner + at] - before[4 * owner + at]))); done
	check_equal "the ${owners[owner]% *}'s commands and bytes are fio's" "$did" "${counted[*]}"
done
for side in store transport; do
	check_equal "each write is in the $side's histogram" "${after[2]}" \
		"$(metric "scst_device_${side}_duration_seconds_bucket" 'device="disk"' 'op="write"' 'le="+Inf"')"
done
check 'most buffers came from the cache' test $((2 * $(metric scst_sgv_hits_total))) -gt "$(metric scst_sgv_allocations_total)"

illegal=$(metric scst_lun_errors_total 'lun="0"' illegal_request)
check_fails 'a read beyond the end fails' 'out of range' scsi_read "$(iscsi_sg 0)" 99999 1 /dev/null
check 'the LUN is reset' sg_reset --no-escalate --device "$(iscsi_sg 0)"
check_fails 'a login to a target that is not there fails' 'not found' iscsi-inq "$(url 0 "$IQN-not")"
scrape
check_equal 'the error is counted by its sense key' $((illegal + 1)) "$(metric scst_lun_errors_total 'lun="0"' illegal_request)"
check_equal 'the reset is counted' '1 0' "$(metric scst_device_resets_total '"disk"') $(metric scst_device_resets_total idle)"
check_equal 'and the failed login' 1 "$(metric scst_initiator_failed_logins_total "$IQN-not" unknown_target)"

iscsi-perf -i iqn.2026-01.org.example:busy -t 120 "$(url 1)" >/dev/null &
is_busiest() { scstadmin -top -delay 1 | tee top && sed -n 4p top | grep '^idle (1) ' && sed -n 8p top | grep '^iqn.*:busy '; }
check '-top puts the busy LUN and initiator first' wait_until is_busiest
kill $!

require 'open-iscsi logs out' iscsi_logout
is_gone() { scrape && [[ $(metric scst_initiator_sessions "$INITIATOR") == 0 ]]; }
check 'its session ends' wait_until is_gone
check_equal 'and its counts stay' "${after[11]} 1" \
	"$(metric scst_initiator_bytes_total "$INITIATOR" 'op="write"') $(metric scst_initiator_logins_total "$INITIATOR")"
