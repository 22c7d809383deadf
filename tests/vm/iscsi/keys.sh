#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Linux keeps its data under each way of sending it that the target's keys can impose.
# timeout: 900
. "$(dirname "$0")/lib.sh"

# exercise KEY=VALUE...: the session ends up with these values.
exercise() {
	local key wanted=() agreed=()
	for key; do sysfs_write "$TARGET/${key%=*}" "${key#*=}"; done
	require "$*: login" iscsi_login "$IQN" 'node.conn[0].iscsi.'{Header,Data}Digest=None,CRC32C \
		node.session.iscsi.{MaxOutstandingR2T=4,FirstBurstLength=1048576}
	for key; do wanted+=("${key#*=}") agreed+=("$(session_file "${key%=*}")"); done
	check_equal "$*: the session shows them" "${wanted[*]}" "${agreed[*]}"
	check "$*: fio verifies" fio_verify "$(iscsi_disk 0)" --bsrange=512-512k --size=6m --randseed=$RANDOM
	iscsi_logout >/dev/null
	wait_until has_no_session
	for key; do sysfs_write "$TARGET/${key%=*}" :default:; done
}

serve
exercise InitialR2T=Yes ImmediateData=No MaxOutstandingR2T=1 MaxBurstLength=65536
exercise ImmediateData=No MaxRecvDataSegmentLength=4096 MaxBurstLength=16384 MaxOutstandingR2T=4
exercise FirstBurstLength=1048576 MaxRecvDataSegmentLength=8192 DataDigest=CRC32C
exercise FirstBurstLength=512 MaxXmitDataSegmentLength=1536 HeaderDigest=CRC32C DataDigest=CRC32C
check_equal 'the initiator saw no error' '' "$(connection_errors)"
