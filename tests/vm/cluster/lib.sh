# shellcheck shell=bash
# Scenarios for a pair of servers. They run on the first, and so do their initiators.
. "$(dirname "${BASH_SOURCE[0]}")/_node.sh"

# How long a server may be silent before it counts as failed.
TOKEN_MS=5000

# on_peer COMMAND...
on_peer() {
	local link output status
	exec {link}<>"/dev/tcp/$(storage_address 2)/$CONTROL_PORT" || return
	echo "${*@Q}" >&"$link"
	IFS= read -rd '' -t 240 -u "$link" output && read -rd '' -u "$link" status
	exec {link}>&-
	printf %s "$output"
	return "${status:-1}"
}

# on_both COMMAND...: side by side.
on_both() {
	local status=0
	on_peer "$@" &
	"$@" || status=1
	wait $! && return $status
}

boot_peer() { switch_peer on && wait_until on_peer true; }

# start_pair ARGUMENT...: those of serve.
start_pair() {
	start_network 1
	rm -rf /var/lib/scst/* /job/peer/state/* /run/fenc*
	dd if=/dev/zero of=/dev/vdb bs=4k count=1 oflag=direct status=none # the counter
	require 'the second guest boots' boot_peer
	require 'Corosync and dlm_controld start on both' on_both start_cluster "$TOKEN_MS"
	require 'both serve the disk' on_both serve "$@"
}

# The harness would end the daemons before the modules have left the cluster.
stop_pair() {
	! compgen -G '/sys/class/iscsi_session/*' >/dev/null || iscsi_logout >/dev/null
	check 'both leave the cluster, with clean kernel logs' on_both leave_cleanly
	switch_peer off
}

# connect NAME NODE: logs in as $INITIATOR-NAME, and prints the disk.
connect() { IQN=$IQN-$2 PORTAL=$(storage_address "$2") login_as "$1" >/dev/null && disk_of "$1" 0; }

initiators() { PYTHONPATH=/src/tests/vm/endurance python3 /src/tests/vm/cluster/initiators.py "$@"; }

wait_and_show() { wait_until "$@" && "$@"; }
register() { reserve_out --register-ignore --param-sark="$2" --param-aptpl "$1"; }

seconds_since() { awk "BEGIN { printf \"%.2f\", ${2:-$EPOCHREALTIME} - $1 }"; }
