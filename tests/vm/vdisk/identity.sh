#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# What sg3-utils and Linux make of a disk, and that they hear when it changes.
# timeout: 900
. "$(dirname "$0")/lib.sh"

# CRC-32C of the name and its NUL, with no inversion, worked out bit by bit.
default_id() {
	python3 - "$1" <<-'EOF'
		import sys
		crc = 0
		for byte in sys.argv[1].encode() + b"\0":
		    crc ^= byte
		    for _ in range(8):
		        crc = crc >> 1 ^ (0x82F63B78 if crc & 1 else 0)
		print("%x" % crc)
	EOF
}
hex() { printf %s "$1" | od -An -tx1 | tr -d ' \n'; }
queue() { cat "/sys/block/${1##*/}/queue/$2"; }

truncate -s $(((16 << 20) + 100)) file.img
require 'the target starts' start_target
require 'a file is served' serve fileio disk01 filename=/tmp/file.img
require 'a block device is served' serve blockio fast "filename=$(loop_device block.img 16M 4096)" blocksize=4096 \
	rotational=0 write_through=1
require 'a null disk is served' serve nullio big removable=1 read_only=1
require 'a placeholder is served' serve nullio absent dummy=1
require 'open-iscsi logs in' iscsi_login "$IQN"
file=$(iscsi_disk 0) block=$(iscsi_disk 1) null=$(iscsi_disk 2) sg=$(iscsi_sg 0)
id=$(default_id disk01)
t10=$id-disk01

check_output 'the vendor of a file' 'Vendor identification: SCST_FIO' sg_inq "$sg"
check_output 'the vendor of a block device' 'Vendor identification: SCST_BIO' sg_inq "$block"
check_output 'the product' 'Product identification: disk01 ' sg_inq "$sg"
check_output 'the serial number' "Unit serial number: $id\$" sg_vpd --page=sn "$sg"
check_output 'the T10 designator' "vendor specific: $t10\$" sg_vpd --page=di "$sg"
check_output 'the relative port' "Relative target port: 0x$(sysfs_read "targets/iscsi/$IQN/rel_tgt_id")\$" \
	sg_vpd --page=di "$sg"
check_equal "Linux's WWID" "eui.$(hex "${t10:0:8}")" "$(cat "/sys/block/${file##*/}/device/wwid")"
check_output "udev's WWID" "^2$(hex "${t10:0:8}")\$" /lib/udev/scsi_id -g "$file"
check 'every listed VPD page can be read' sg_vpd --all "$sg"
check_output 'every mode page can be read' '>> Control, page_control: current' sg_modes --all "$sg"

check_equal 'a partial last block is left out' $((16 << 20)) "$(blockdev --getsize64 "$file")"
check_equal 'a null disk has the size of upstream' 2748779069440 "$(blockdev --getsize64 "$null")"
check_equal 'block sizes of the file' '512 4096' "$(queue "$file" logical_block_size) $(queue "$file" physical_block_size)"
check_equal 'block size of the device' 4096 "$(queue "$block" logical_block_size)"
check_equal 'the optimal transfer' 524288 "$(queue "$file" optimal_io_size)"
check_equal 'a write-back cache, with FUA' 'write back 1' "$(queue "$file" write_cache) $(queue "$file" fua)"
check_equal 'write_through shows no cache' 'write through' "$(queue "$block" write_cache)"
check_equal 'rotational' '1 0' "$(queue "$file" rotational) $(queue "$block" rotational)"
check_equal 'no discard is offered' 0 "$(queue "$file" discard_max_bytes)"
check_equal 'removable and read-only' '1 1' "$(cat "/sys/block/${null##*/}"/{removable,ro} | xargs)"
check_output 'the placeholder says that nothing is connected' '^Peripheral Qualifier:(DISCONNECTED|NOT)' \
	iscsi-inq "iscsi://$PORTAL/$IQN/3"
check_equal 'and gets no disk' 3 "$(compgen -G '/sys/block/sd*' | wc -l)"
check 'the disk can be stopped' sg_start --stop "$sg"
check 'and started' sg_start --start "$sg"

# The transport may turn a unit attention into an event, so the checks look at what the initiator ends up seeing.
check 'naa_id is accepted' sysfs_write devices/disk01/naa_id 0x6001405ABCDEF0123456789ABCDEF012
settle "$sg"
check_output 'and is in page 0x83' '0x6001405abcdef0123456789abcdef012' sg_vpd --page=di "$sg"
check_fails 'in place of the EUI-64' '^0$' grep -c EUI-64 <(sg_vpd --page=di "$sg")

truncate -s 32M file.img
check 'resync_size is accepted' sysfs_write devices/disk01/resync_size 1
settle "$sg"
echo 1 >"/sys/block/${file##*/}/device/rescan"
check_equal 'Linux sees the grown file' $((32 << 20)) "$(blockdev --getsize64 "$file")"
head -c 4096 /dev/urandom >block
check 'the new end can be written' plain_write "$sg" 65528 block
check_fails 'but nothing beyond it' 'Logical block address out of range' plain_write "$sg" 65529 block
check_equal 'and the file keeps its size' $((32 << 20)) "$(stat -c %s file.img)"
