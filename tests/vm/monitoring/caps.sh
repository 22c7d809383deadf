#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Caps come from scst.conf, change live, and delay nothing but their own I/O. make bench-scale measures their accuracy.
# kernels: 6.1 6.12 uml
# in make test: uml
. "$(dirname "$0")/lib.sh"

configuration() {
	cat <<EOF
HANDLER vdisk_fileio {
	DEVICE disk {
		filename /tmp/disk.img
	}
}
HANDLER vdisk_nullio {
	DEVICE slow {
		$1
	}
}
TARGET_DRIVER iscsi {
	enabled 1
	TARGET $IQN {
		enabled 1
		QueuedCommands 4
		LUN 0 disk
		GROUP capped {
			$2
			INITIATOR $INITIATOR
			LUN 0 disk
			LUN 1 slow
		}
	}
}
EOF
}
apply() { configuration "$@" | apply_config -force -noprompt; }
waits() { (($(grep -c where=cap "$SCST/trace_cmds") == $1)); }

truncate -s 4M disk.img
head -c 128K /dev/urandom >page
require 'the modules load' load_modules
require 'a file with caps applies' apply 'max_kb_per_sec 1000000' 'max_iops 1000000'
scstadmin -write_config saved.conf >/dev/null
check_equal 'and they are saved' 2 "$(grep -cE '^\s*(max_kb_per_sec|max_iops) 1000000$' saved.conf)"
check_fails 'a wrong value is refused with its line' 'scst.conf:8: .*max_iops' apply 'max_iops fast' ''
require 'open-iscsi logs in' iscsi_login "$IQN"
iscsi_disk 1 >/dev/null
disk=$(iscsi_sg 0) slow=$(iscsi_sg 1)

# At that rate, each of these commands takes two minutes.
require "a device's cap changes live" apply 'max_kb_per_sec 1' ''
jobs=()
for lba in 0 8 16; do
	scsi_read "$slow" $lba 256 /dev/null 2>/dev/null &
	jobs+=($!)
	plain_write "$slow" $lba page 2>/dev/null &
	jobs+=($!)
done
require 'more commands wait than the window holds' wait_until waits 6
check "the session's other LUN is served" eval "plain_write $disk 0 page && reads_back $disk 0 page"
check 'the capped one answers TEST UNIT READY' test_unit_ready "$slow"
check 'the six still wait' waits 6
require 'the cap is lifted' apply 'max_kb_per_sec 0' ''
all_succeed() { for job in "${jobs[@]}"; do wait "$job" || return; done; }
check 'and none of them has failed' all_succeed

require "a group's cap is set by hand" scstadmin -noprompt -set_grp_attr capped -driver iscsi -target "$IQN" -attributes max_kb_per_sec=1
in_background plain_write "$disk" 256 page
require 'a write waits' wait_until waits 1
check 'another initiator reads the whole disk meanwhile' qemu-img compare -f raw -F raw disk.img "$(url 0)"
check 'a reset does not wait for the cap' sg_reset --no-escalate --device "$disk"
check 'and the write that it aborted has not landed' cmp -i 128K:0 -n 128K disk.img /dev/zero
check 'the modules unload with a cap in force' eval 'iscsi_logout && wait_until unload_modules'
