#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# What -write_config saves brings freshly loaded modules to the same state.
. "$(dirname "$0")/lib.sh"

start_site
require 'the file applies' scstadmin -config site.conf
check 'it is saved' scstadmin -write_config saved.conf
check 'in the format of the sample' diff -B "$SAMPLES/saved-format-1.conf" \
	<(sed '/^TARGET_DRIVER copy_manager/,/^}/d' saved.conf)
check_equal 'for root alone' 600 "$(stat -c %a saved.conf)"

sysfs_write devices/mail/prod_id '{"#\ x}'
sysfs_write devices/mail/t10_dev_id 'a b=c;d'
sysfs_write devices/mail/naa_id 5000ABCD00000001
sysfs_write "targets/iscsi/$NORTH/HeaderDigest" CRC32C,None
# A saved file creates its devices before it sets setup_id, and so must this.
sysfs_write setup_id 0
sysfs_write handlers/vdisk_blockio/mgmt "add_device block filename=$(loop_device block.img 16M);nv_cache=1"
sysfs_write setup_id 7
dump_tree >before
require 'awkward values are saved' scstadmin -write_config saved.conf
require 'and all settings with -nonkey' scstadmin -nonkey -write_config all.conf
for file in saved.conf all.conf; do
	check_output "$file matches the running state" '^Nothing to change' force -config "$file"
done

require 'the modules unload' unload_modules
check_output 'the check works without them' 'SCST is not loaded' scstadmin -check_config saved.conf
require 'the modules load again' load_modules
check 'the saved file applies' scstadmin -config saved.conf
check 'and gives the same tree' tree_is before

require 'the modules unload again' unload_modules
require 'the modules load once more' load_modules
check 'the -nonkey file applies' scstadmin -config all.conf
check_output 'with nothing left to do' '^Nothing to change' force -config all.conf
