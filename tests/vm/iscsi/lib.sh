# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# The server that the iSCSI scenarios share: a file as LUN 0, with digests on offer.
. "$(dirname "${BASH_SOURCE[0]}")/../lib.sh"

export DRIVER=targets/iscsi TARGET=targets/iscsi/$IQN

serve() {
	truncate -s 64M /tmp/disk.img
	require 'the modules load' load_modules
	require 'the configuration applies' apply_config <<-EOF
		HANDLER vdisk_fileio {
			DEVICE disk {
				filename /tmp/disk.img
			}
		}
		TARGET_DRIVER iscsi {
			enabled 1
			TARGET $IQN {
				enabled 1
				HeaderDigest None,CRC32C
				DataDigest None,CRC32C
				LUN 0 disk
			}
		}
	EOF
}

session_file() { sysfs_read "$TARGET/sessions/$INITIATOR/$1"; }
has_no_session() { [[ -z $(ls "$SCST/$TARGET/sessions") ]]; }

# The initiator hides a protocol error by reconnecting and retrying.
connection_errors() { dmesg | grep -E 'detected conn error|ping timeout|I/O error'; }
