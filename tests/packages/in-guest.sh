#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# in-guest.sh installation|next_boot: the life of the packages on a server with systemd, over two boots.
. "$(dirname "$0")/../vm/service/lib.sh"
trap - EXIT

release=$(uname -r)
export RESULTS=/out/results SCENARIO=packages/$release DEBIAN_FRONTEND=noninteractive WAIT_SECONDS=180

log_in() { # TARGET
	echo "InitiatorName=$INITIATOR" >/etc/iscsi/initiatorname.iscsi
	modprobe -a crc32c iscsi_tcp sd_mod && systemctl restart iscsid && iscsi_login "$1"
}

survives_restarts() { # DISK
	local round
	start_io "$1"
	require 'fio writes and verifies' wait_until is_written_to
	for round in 1 2 3; do
		check "systemctl restart scst, round $round" systemctl restart scst
		check 'the initiator comes back and writes on' wait_until is_written_to
	done
	check 'fio has seen no error' finish_io
	check_equal 'nor has the kernel' '' "$(dmesg | grep -E 'I/O error|no target of that name|has no LUNs')"
}

examples_run() {
	local luns=targets/iscsi/$IQN/ini_groups/examples daemon driver=/proc/scsi_tgt/example_target
	check 'the example handler loads' insmod "/out/examples/$release/example_handler.ko"
	check 'and so does the example target driver' insmod "/out/examples/$release/example_target.ko"
	sysfs_write handlers/example_handler/mgmt add_device ram size=16777216
	sysfs_write targets/example_target/example/luns/mgmt add ram 0
	echo '0 120000002400 in 36' >"$driver/0"
	check_output 'one answers an INQUIRY from the other' 'EXAMPLE RAM disk' head -c 36 "$driver/data"

	modprobe scst_user
	/out/examples/ram_disk memory &
	daemon=$!
	check 'the example daemon registers its disk' wait_until test -d "$SCST/devices/memory"
	sysfs_write "${luns%/*}/mgmt" create examples
	sysfs_write "$luns/luns/mgmt" add memory 0
	sysfs_write "$luns/initiators/mgmt" add "$INITIATOR:examples"
	check_output 'and serves it' "Total size:$((64 << 20))" \
		iscsi-readcapacity16 -i "$INITIATOR:examples" "iscsi://$PORTAL/$IQN/0"
	kill "$daemon" && wait "$daemon"
}

# Beyond what fio writes.
marked_blocks() { dd if="$1" bs=1M skip=16 count=1 iflag=direct status=none; }

installation() {
	local disk began
	echo '/dev/vdb /srv ext4 defaults 0 0' >>/etc/fstab && systemctl daemon-reload && mount /srv
	# An emulated compiler would take an hour. DKMS does all the rest, with what it compiled in the chroot.
	# shellcheck disable=SC2016
	echo 'MAKE[0]="cp -r /out/compiled/$kernelver modules"' >/etc/dkms/scstxx.conf
	require 'the packages install' apt-get -y install /out/*.deb
	check_equal 'the service is enabled, and not started' 'enabled inactive' \
		"$(systemctl is-enabled scst) $(systemctl is-active scst)"
	check_equal 'the timer for metrics is there, and disabled' disabled "$(systemctl is-enabled scst-metrics.timer)"
	check_equal 'systemd has no objection to its unit' '' "$(systemd-analyze verify --man=no scst.service 2>&1)"
	require 'it starts without a file' systemctl start scst

	truncate -s 32M /srv/disk.img
	require 'scstadmin exports a disk' scstadmin -export /srv/disk.img -target "$IQN" -initiator "$INITIATOR"
	require 'open-iscsi logs in' log_in "$IQN"
	disk=$(iscsi_disk 0)
	head -c 1M /dev/urandom >/root/mark
	check 'it writes' dd if=/root/mark of="$disk" bs=1M seek=16 oflag=direct
	survives_restarts "$disk"

	began=$(systemctl show -P InvocationID scst)
	check 'the tools can be upgraded' dpkg --install /out/scstxx-tools_*.deb
	check_equal 'which neither stops nor restarts the service' "active $began" \
		"$(systemctl is-active scst) $(systemctl show -P InvocationID scst)"
	examples_run
	check 'qla2x00tgt loads' modprobe qla2x00tgt
	iscsi_logout
}

# The lines of that boot's journal on the store's mount and on the service, in their order.
events_of_boot() {
	journalctl -b "$1" -o cat _PID=1 | grep -Eo '^(Mounted|Unmounting) srv|^(Starting|Stopped) scst\.' | uniq | tail -n 2 | xargs
}

# With many targets a start takes long enough for logins to fall into it. This one is created last.
answers_are_retryable() {
	local number last=$IQN:z
	cp /etc/scst.conf /root/scst.conf
	{
		echo 'HANDLER vdisk_nullio { DEVICE null }'
		echo 'TARGET_DRIVER iscsi {'
		for number in {1..300} z; do printf '%s\n' "TARGET $IQN:$number {" 'enabled 1' 'LUN 0 null' 'LUN 1 null' '}'; done
		echo '}'
	} >>/etc/scst.conf
	require 'a reload adds 301 targets' systemctl reload scst
	while [[ ! -e logins.stop ]]; do timeout 30 iscsi-inq "iscsi://$PORTAL/$last/1"; done >logins 2>&1 &
	check 'the service restarts twice under a stream of logins' eval 'systemctl restart scst && systemctl restart scst'
	check 'and serves' wait_until inquire "$last" 1
	touch logins.stop && wait $!
	grep -Ei 'failed|^Vendor' logins | sort | uniq -c
	check 'some of them were turned away' grep 'Login Failed' logins
	check 'some were served' grep 'Vendor:SCST' logins
	check_equal 'none missed its target or LUN' '' "$(grep -Ei 'not.found|not.supported|Qualifier:[^C]' logins)"
	cp /root/scst.conf /etc/scst.conf
}

late_store_is_attached() {
	systemctl stop scst && mv /srv/disk.img /srv/away.img
	echo SCST_STORE_WAIT=600 >>/etc/default/scst
	check 'the service starts without its store' systemctl start scst
	check 'and reloads' systemctl reload scst
	check_fails 'initiators are told to try later' 'Service unavailable' iscsi-inq -i "$INITIATOR" "iscsi://$PORTAL/$IQN/0"
	mv /srv/away.img /srv/disk.img
	check 'the disk is served when the store appears' wait_until iscsi-readcapacity16 -i "$INITIATOR" "iscsi://$PORTAL/$IQN/0"
	check "the service's journal says so" wait_until eval "journalctl -b -u scst -o cat | grep 'Target $IQN is online'"
}

next_boot() {
	local disk kept
	check 'after a reboot into another kernel the service is active' systemctl is-active scst
	check '/etc/init.d/scst agrees' /etc/init.d/scst status
	check_equal "it stopped before its store's file system" 'Stopped scst. Unmounting srv' "$(events_of_boot -1)"
	check_equal 'without a failure' '' "$(journalctl -b -1 -u scst -o cat | grep -Ei 'fail|cannot')"
	check_equal 'and started after it' 'Mounted srv Starting scst.' "$(events_of_boot 0)"
	require 'open-iscsi logs in' log_in "$IQN"
	disk=$(iscsi_disk 0)
	check 'the disk has what was written before the reboot' cmp /root/mark <(marked_blocks "$disk")
	survives_restarts "$disk"
	examples_run
	check_fails 'the module that could not be built refuses to load' 'Package not installed' modprobe qla2x00tgt
	check_output 'and says why' 'qla2x00tgt is not built for this kernel: it needs' dmesg
	iscsi_logout
	answers_are_retryable
	late_store_is_attached

	mkdir -p /var/lib/scst/pr && echo state >/var/lib/scst/pr/other
	kept=$(find /etc/scst.conf /var/lib/scst -type f -exec cksum {} +)
	check 'the packages can be purged' apt-get -y purge scstxx-{dkms,tools,dev}
	check_equal 'which stops the service and removes the modules' '' "$(our_modules)$(find /lib/modules/ -name '*scst*')"
	check_equal 'and keeps /etc/scst.conf and /var/lib/scst' "$kept" "$(find /etc/scst.conf /var/lib/scst -type f -exec cksum {} +)"
}

"$1"
check_equal 'the kernel has no complaint' '' "$(kernel_complaints)"
exit 0
