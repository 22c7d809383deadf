#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# A block device is opened exclusively, so a disk that takes over its store has to wait for the old one to go.
. "$(dirname "$0")/lib.sh"

require 'the modules load' load_modules
store=$(loop_device block.img 16M)

# serve DEVICE BLOCK-SIZE
serve() {
	apply_config -force -noprompt <<-EOT
		HANDLER vdisk_blockio {
			DEVICE $1 {
				filename $store
				blocksize $2
			}
		}
		TARGET_DRIVER iscsi {
			enabled 1
			TARGET $IQN {
				enabled 1
				LUN 0 $1
			}
		}
	EOT
}

require 'the store is served' serve old 512
require 'open-iscsi logs in' iscsi_login "$IQN"
disk=$(iscsi_sg 0)
wait_until sg_turs "$disk"
check_fails 'a bad block size is refused' '^/etc/scst.conf:2: cannot create device old: .*blocksize' serve old 1000
check 'before the initiator notices' sg_turs "$disk"
check 'the device is recreated on the same store' serve old 4096
check 'and renamed' serve new 4096
wait_until sg_turs "$disk"
check_output 'the initiator sees the new block size' 'length=4096' sg_readcap "$disk"
