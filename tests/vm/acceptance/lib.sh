# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# The server that the acceptance scenarios share: a file as LUN 0 and a 4096-byte block device as LUN 1,
# behind CHAP, with digests on offer.
. "$(dirname "${BASH_SOURCE[0]}")/../lib.sh"

export CHAP_USER=alice CHAP_SECRET=alice-long-secret TARGET_USER=server TARGET_SECRET=server-long-secret
export DISK_BYTES=$((64 << 20)) FILE_STORE=/tmp/file.img

# serve BLOCK-DEVICE
serve() {
	truncate -s $DISK_BYTES $FILE_STORE
	require 'the modules load' load_modules
	require 'the configuration applies' apply_config <<-EOF
		HANDLER vdisk_fileio {
			DEVICE file {
				filename $FILE_STORE
			}
		}
		HANDLER vdisk_blockio {
			DEVICE block {
				filename $1
				blocksize 4096
			}
		}
		TARGET_DRIVER iscsi {
			enabled 1
			TARGET $IQN {
				enabled 1
				IncomingUser "$CHAP_USER $CHAP_SECRET"
				OutgoingUser "$TARGET_USER $TARGET_SECRET"
				HeaderDigest CRC32C,None
				DataDigest CRC32C,None
				LUN 0 file
				LUN 1 block
			}
		}
	EOF
}

# chap_login SECRET [SETTING=VALUE...]
chap_login() {
	iscsi_login "$IQN" node.session.auth.{authmethod=CHAP,username=$CHAP_USER,"password=$1"} "${@:2}"
}

digest_login() { chap_login $CHAP_SECRET 'node.conn[0].iscsi.'{Header,Data}Digest=CRC32C "$@"; }

# The initiator hides a bad digest or a lost connection by reconnecting and retrying.
connection_errors() { dmesg | grep -E "$(ls /sys/class/iscsi_connection): (detected conn error|ping timeout)|I/O error"; }
