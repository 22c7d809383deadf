# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Process 1 in a guest of 'vm-run -s': makes the job's command a unit, and hands over to systemd.

export PATH=/usr/sbin:/usr/bin

mkdir -p /out
mount -t 9p -o trans=virtio,msize=262144,ro,cache=loose src /src
mount -t 9p -o trans=virtio,msize=262144 out /out
mount -t tmpfs -o mode=755 tmpfs /run
mkdir -p /run/systemd/system
cat >/run/systemd/system/vm-run.service <<'UNIT'
[Unit]
Requires=multi-user.target
After=multi-user.target
SuccessAction=poweroff
FailureAction=poweroff

[Service]
WorkingDirectory=/tmp
Environment=HOME=/root
ExecStart=/bin/bash -c 'set -o pipefail; bash /job/command 2>&1 | cat >/dev/console; echo $$? >/job/status'
UNIT
exec /lib/systemd/systemd --unit=vm-run.service --show-status=error
