#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The library's two examples.
. "$(dirname "$0")/lib.sh"

check_output 'the example port reads what it has written' '^READ: status 0, "written through the example port"' poll_port

cat >scst.conf <<-EOF
	TARGET_DRIVER iscsi {
		enabled 1
		TARGET $IQN {
			enabled 1
			LUN 0 example
		}
	}
	HANDLER example {
		DEVICE example
	}
EOF
require 'the example store starts' start_program poll_store scst.conf "$PORTAL"
check 'it keeps data' disk_io 0 'write -P 1 4k 2M' 'write -z 8k 4k' 'read -P 0 0 4k' 'read -P 1 4k 4k' 'read -P 0 8k 4k' \
	'read -P 1 12k 1M'
check 'scstadmin saves and applies its configuration' eval \
	'scstadmin -socket -write_config saved.conf && scstadmin -socket -config saved.conf -force -noprompt'
check 'and leaves the disk alone' disk_io 0 'read -P 1 4k 4k'
check 'it stops' stop_polld
