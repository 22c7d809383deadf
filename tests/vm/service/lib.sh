# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# shellcheck source=tests/vm/lib.sh
. "$(dirname "${BASH_SOURCE[0]}")/../lib.sh"

service() { scstadmin -service "$1"; }
exit_code_of() { "$@" >/dev/null 2>&1; echo $?; }
our_modules() { grep -Eo '^(scst|iscsi_scst|example)[a-z_]*' /proc/modules | sort | xargs; }
has_value() { [[ $(sysfs_read "$1") == "$2" ]]; }
inquire() { iscsi-inq "iscsi://$PORTAL/$1/$2"; } # TARGET LUN

# The harness ends only what is in the scenario's session.
trap 'service stop >/dev/null; rm -f /etc/default/scst' EXIT

# fio writes and verifies, over and over, until finish_io.
start_io() { # DISK [FIO OPTION...]
	rm -f io.stop io.status
	{
		status=0
		while ((status == 0)) && [[ ! -e io.stop ]]; do fio_verify "$@" || status=$?; done
		echo $status >io.status
	} >io.log 2>&1 &
}
finish_io() { touch io.stop && WAIT_SECONDS=150 wait_until test -s io.status && cat io.log && (($(<io.status) == 0)); }

# Whether the session of $INITIATOR at $IQN, which is new after each start, has brought writes.
is_written_to() { (($(sysfs_read "targets/iscsi/$IQN/sessions/$INITIATOR/write_cmd_count") > 50)); }
