# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# For scenarios with a scst-polld on a free port of 127.0.0.1.
here=$(dirname "${BASH_SOURCE[0]}")
# shellcheck source=tests/vm/lib.sh
. "$here/../vm/lib.sh"

free_port() { python3 -c 'import socket; print(socket.create_server(("127.0.0.1", 0)).getsockname()[1])'; }

PORTAL=127.0.0.1:$(free_port)
export PYTHONPATH=$here/../vm/endurance PYTHONDONTWRITEBYTECODE=1
export socket=$HOME/.local/state/scst-polld/control
daemon=
trap '[[ -z $daemon ]] || kill -KILL "$daemon"' EXIT

# The first and the last CPU that we may use, as a mask.
two_cpus() { python3 -c 'import os; cpus = os.sched_getaffinity(0); print(f"{1 << min(cpus) | 1 << max(cpus):x}")'; }

_has_settled() { ! kill -0 "$daemon" || scstadmin -socket -list_driver; }

# start_program COMMAND...: until it answers on the default socket. Its output is in polld.log.
start_program() {
	"$@" >polld.log 2>&1 &
	daemon=$!
	wait_until _has_settled && kill -0 "$daemon" && return
	cat polld.log
	return 1
}

start_polld() { start_program scst-polld -c "$(two_cpus)" --portal "$PORTAL" --spin 50 "$@"; }

# stop_polld [SIGNAL]: succeeds if it ends well.
# shellcheck disable=SC2120
stop_polld() {
	local status=0
	kill "-${1:-TERM}" "$daemon"
	wait "$daemon" || status=$?
	daemon=
	tail -n 40 polld.log
	return $status
}

url() { echo "iscsi://$PORTAL/$IQN/$1"; }

# disk_io LUN COMMAND...: commands of qemu-io, as $INITIATOR. Fails if a pattern is not found.
disk_io() {
	local command commands=()
	for command in "${@:2}"; do commands+=(-c "$command"); done
	qemu-io --image-opts "driver=iscsi,transport=tcp,portal=$PORTAL,target=$IQN,lun=$1,initiator-name=$INITIATOR${DISK_OPTIONS:-}" \
		"${commands[@]}"
}
