#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Leaves in /out the metrics of a server that has done a little of everything, under names that need escaping.
. "$(dirname "$0")/lib.sh"
set -e

scstadmin -metrics -output /out/stopped.prom
start_target
serve nullio disk
add_device nullio $'q"uote\\back\xff\xc3\xa9'
sysfs_write "targets/iscsi/$IQN/ini_groups/mgmt" $'create {g"\xfe"}'
sysfs_write "targets/iscsi/$IQN/ini_groups/"$'{g"\xfe"}/luns/mgmt' 'add disk 7'
iscsi-perf -i 'iqn.2026-01.org.example:"a\n"' -t 1 "$(url 0)" >/dev/null
if iscsi-inq "$(url 0 "$IQN-\"not")"; then exit 1; fi
scstadmin -metrics -output /out/running.prom
setpriv --reuid=65534 --regid=65534 --clear-groups scstadmin -metrics >/out/unprivileged.prom
scstadmin -metrics -output /out/running.prom
