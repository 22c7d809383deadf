#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# What needs a kernel of our own: open-iscsi and fio, block devices, huge pages, a hung store, and no io_uring.
. "$(dirname "$0")/lib.sh"

export SCENARIO=pollmode/in-guest RESULTS=/out/results PATH=/tmp/bin:$PATH LD_LIBRARY_PATH=/tmp/lib
export SCST_POLLD_SOCKET=/tmp/state/control
cp -r /out/{bin,lib} /tmp
chmod -R a+rX bin lib
start_unprivileged() {
	start_program setpriv --reuid=65534 --regid=65534 --clear-groups \
		scst-polld -c 3 --portal "$PORTAL" --spin 50 --memory 96 --state-dir state --config scst.conf
}
submitted() { awk '/^SqTail:/ { sum += $2 } END { print sum + 0 }' "/proc/$daemon"/fdinfo/*; }
flushes() { awk '{ print $16 }' "/sys/class/block/${1##*/}/stat"; }
sizes=(--bsrange=4k-256k --size=4m)

modprobe -a ext4 dm_mod
block=$(loop_device block.img 32M 4096)
under_files=$(loop_device files.img 128M)
mkfs.ext4 -q "$under_files" && mount "$under_files" /mnt && truncate -s 32M /mnt/{cached,direct}.img
dmsetup create --noudevsync slow --table "0 65536 linear $(loop_device slow.img 32M) 0" && dmsetup mknodes
chown 65534 "$block" /mnt/*.img /dev/mapper/slow
cat >scst.conf <<-EOF
	HANDLER vdisk_fileio {
		DEVICE cached {
			filename /mnt/cached.img
		}
		DEVICE direct {
			filename /mnt/direct.img
			o_direct 1
			async 1
		}
	}
	HANDLER vdisk_blockio {
		DEVICE block {
			filename $block
			blocksize 4096
		}
		DEVICE slow {
			filename /dev/mapper/slow
		}
	}
	HANDLER ramdisk {
		DEVICE ram {
			size_mb 32
		}
	}
	TARGET_DRIVER iscsi {
		enabled 1
		TARGET $IQN {
			enabled 1
			HeaderDigest CRC32C,None
			LUN 0 cached
			LUN 1 direct
			LUN 2 block
			LUN 3 ram
			LUN 4 slow
		}
	}
EOF

echo 100 >/proc/sys/vm/nr_hugepages
require 'it starts without root' start_unprivileged
check 'in huge pages' eval "grep 'in huge pages' polld.log && (($(awk '/HugePages_Free/ { print $2 }' /proc/meminfo) < 40))"
check_fails 'another user cannot open its socket' 'Permission denied' \
	setpriv --reuid=1 --regid=1 --clear-groups scstadmin -list_driver
require 'open-iscsi logs in' iscsi_login "$IQN" 'node.conn[0].iscsi.HeaderDigest=CRC32C' \
	'node.session.timeo.replacement_timeout=300'
for lun in 0 1 2 3; do
	before=$(submitted)
	check "fio verifies LUN $lun" fio_verify "$(iscsi_disk $lun)" "${sizes[@]}"
	((lun == 3)) || check 'through io_uring' test "$(submitted)" -gt $((before + 20))
done
check 'the block device has the data' cmp -n 4M "$(iscsi_disk 2)" block.img

for lun_and_device in "0 $under_files" "2 $block"; do
	read -r lun device <<<"$lun_and_device"
	dd if=/dev/urandom of="$(iscsi_disk "$lun")" bs=4k count=1 oflag=direct status=none
	before=$(flushes "$device")
	check "SYNCHRONIZE CACHE of LUN $lun reaches the medium" eval "sg_sync $(iscsi_sg "$lun") && ((\$(flushes $device) > $before))"
done
check 'UNMAP gives space back' eval "sg_unmap -f -l 0 -n 1024 $(iscsi_sg 2) && cmp -n 4M block.img /dev/zero"

slow=$(iscsi_disk 4)
dmsetup suspend --noudevsync --nolockfs slow
dd if=/dev/urandom of="$slow" bs=4k count=1 oflag=direct status=none &
writer=$!
check 'a store that hangs stops no other LUN' eval "fio_verify $(iscsi_disk 2) --size=256k && kill -0 $writer"
dmsetup resume --noudevsync slow
check 'and its write ends when it returns' wait $writer

sg=$(iscsi_sg 0)
check 'the disk is reserved' eval "sg_persist -o --register -S 0xabc -Z $sg && sg_persist -o --reserve -K 0xabc -T 1 $sg"
stop_polld KILL >/dev/null 2>&1
echo 0 >/proc/sys/vm/nr_hugepages
# Linux 6.1 has no such switch.
[[ ! -e /proc/sys/kernel/io_uring_disabled ]] || echo 2 >/proc/sys/kernel/io_uring_disabled
require 'it starts again after a kill' start_unprivileged
check 'now without huge pages' grep 'in ordinary pages' polld.log
[[ ! -e /proc/sys/kernel/io_uring_disabled ]] || check 'or io_uring' grep 'has no io_uring' polld.log
wait_until sg_turs "$sg"
check_output 'the reservation is there' 'Key=0xabc' sg_persist -r "$sg"
check 'and so is the data' fio_verify "$(iscsi_disk 1)" "${sizes[@]}" --verify_only
for lun in 0 2; do check "fio verifies LUN $lun again" fio_verify "$(iscsi_disk $lun)" --size=512k; done
iscsi_logout >/dev/null
check 'it stops' stop_polld
check 'the kernel has no complaint' eval '! kernel_complaints'
