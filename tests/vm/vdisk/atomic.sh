#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# WRITE ATOMIC(16) is offered on a device that has atomic writes, and reaches it as one.
# kernels: 6.12
. "$(dirname "$0")/lib.sh"

modprobe sd_mod
require 'a device with atomic writes appears' modprobe scsi_debug atomic_wr=1 dev_size_mb=16 delay=0
trap 'iscsi_logout >/dev/null; unload_modules; rmmod scsi_debug' EXIT
wait_until compgen -G '/sys/bus/pseudo/drivers/scsi_debug/adapter0/host*/target*/*/block/*' || exit
below=/dev/$(basename /sys/bus/pseudo/drivers/scsi_debug/adapter0/host*/target*/*/block/*)
require 'the target starts' start_target
require 'the disks are served' eval "
	serve blockio atomic filename=$below && serve blockio plain filename=$(loop_device plain.img 1M)"
require 'open-iscsi logs in' iscsi_login "$IQN"

# atomic_write SG LBA: 8 blocks, at an address below 256.
atomic_write() { sg_raw --send=4096 --infile=page "$1" 9c 0 0 0 0 0 0 0 0 "$(printf %x "$2")" 0 0 0 8 0 0; }
head -c 4096 /dev/urandom >page
sg=$(iscsi_sg 0)
echo 1 >/sys/bus/pseudo/drivers/scsi_debug/opts # logs each command
check_output 'an atomic write reaches the device as one' 'cmd 9c ' with_log atomic_write "$sg" 8
echo 0 >/sys/bus/pseudo/drivers/scsi_debug/opts
check 'and reads back' reads_back "$sg" 8 page
check_fails "one that the device could not keep is refused" 'Invalid field in cdb' atomic_write "$sg" 9
check_fails 'another device lacks the command' 'Invalid command operation code' atomic_write "$(iscsi_sg 1)" 8

iscsi-test-cu --dataloss --verbose --test=SCSI.WriteAtomic16 "iscsi://$PORTAL/$IQN/0" >suite.log 2>&1
check_output "libiscsi's six tests pass" 'tests +6 +6 +6 +0' cat suite.log
check 'and none skips' eval "! sed -n '/^Suite: /,\$p' suite.log | grep SKIPPED"
