#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# scstadmin applies, saves, changes and undoes device groups and the copy manager's LUNs.
# kernels: uml
. "$(dirname "$0")/../scstadmin/lib.sh"

copiers() { readlink "$SCST"/targets/copy_manager/copy_manager_tgt/luns/*/device | sed 's|.*/||' | sort | xargs; }

cat >first.conf <<EOF
HANDLER vdisk_nullio {
	DEVICE one
	DEVICE two
}
TARGET_DRIVER copy_manager {
	TARGET copy_manager_tgt {
		LUN 0 two
		LUN 5 one
	}
}
TARGET_DRIVER iscsi {
	TARGET $NORTH {
		rel_tgt_id 11
		LUN 0 one
	}
}
DEVICE_GROUP pair {
	DEVICE one
	TARGET_GROUP here {
		group_id 1
		state standby
		TARGET $NORTH
	}
	TARGET_GROUP there {
		group_id 2
		preferred 1
		TARGET $SOUTH {
			rel_tgt_id 12
		}
	}
}
EOF
sed -e 's/DEVICE_GROUP pair/DEVICE_GROUP other/' -e '/LUN 0 two/d' first.conf >renamed.conf
sed -e 's/TARGET_GROUP here/TARGET_GROUP near/' -e 's/state standby/state asleep/' first.conf >bad.conf

require 'the modules load' load_modules
require 'the file applies' scstadmin -config first.conf
check_equal 'a local port is a link' 11 "$(sysfs_read "device_groups/pair/target_groups/here/$NORTH/rel_tgt_id")"
check_equal 'a remote one has its number' 12 "$(sysfs_read "device_groups/pair/target_groups/there/$SOUTH/rel_tgt_id")"
check_equal 'both devices take part in copies' 'one two' "$(copiers)"
dump_tree >before
check 'applying it again' force -config first.conf
check 'changes nothing' tree_is before
check_fails 'a bad state is refused with its line' '^bad.conf:21: .*asleep' force -config bad.conf
check 'and undone' tree_is before

check 'it is saved' scstadmin -write_config saved.conf
check 'cleared' force -clear_config
check_equal 'to the last group' "$SCST/device_groups/mgmt" "$(echo "$SCST"/device_groups/*)"
check 'and restored' scstadmin -config saved.conf
check 'exactly' tree_is before

check 'a device moves to another group' force -config renamed.conf
check 'and is there' test -L "$SCST/device_groups/other/devices/one" -a ! -e "$SCST/device_groups/pair"
check_equal 'a device that the file leaves out stops copying' one "$(copiers)"
check 'the first file applies again' force -config first.conf
check 'and brings everything back' tree_is before
