#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# demo-guest.sh IQN PORTAL: the guest's half of scripts/demo. Serves /dev/vdb until /out/stop appears.
set -euo pipefail

# The address that QEMU's user network forwards to.
modprobe virtio_net
ip address add 10.0.2.15/24 dev eth0
ip link set eth0 up

# /dev/vdb is the host's file. With no page cache in between, each flush goes straight to it.
# Initiators connect to the address that discovery names, so that must be the host's.
cat >/etc/scst.conf <<EOF
HANDLER vdisk_blockio {
	DEVICE disk {
		filename /dev/vdb
	}
}

TARGET_DRIVER iscsi {
	advertised_portal $2
	enabled 1
	TARGET $1 {
		enabled 1
		LUN 0 disk
	}
}
EOF
modprobe -a scst scst_vdisk iscsi_scst
scstadmin -config /etc/scst.conf
cp /etc/scst.conf /out/ready.new
mv /out/ready.new /out/ready

until [[ -e /out/stop ]]; do sleep 1; done
timeout 60 rmmod iscsi_scst scst_vdisk scst
sync /dev/vdb
