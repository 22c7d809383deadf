#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# A file is applied, applied again, changed with and without -force, and cleared.
. "$(dirname "$0")/lib.sh"

start_site
dump_tree >fresh
check_output 'the file passes the check' '0 errors, 0 warnings' scstadmin -check_config site.conf
check_output '-debug shows the writes' 'IncomingUser alice \*+$' scstadmin -debug -config site.conf
check 'neither changes the tree' tree_is fresh

require 'the file applies' scstadmin -config site.conf
north=targets/iscsi/$NORTH
check_equal 'a creation parameter arrives' 4096 "$(sysfs_read devices/mail/blocksize)"
check_equal 'a quoted value arrives' 'Mail store' "$(sysfs_read devices/mail/prod_id)"
check_equal 'an escaped secret arrives' 'bob bobs#longer-secret' "$(sysfs_read "$north/IncomingUser1")"
check_equal 'a LUN is read-only' 1 "$(sysfs_read "$north/ini_groups/mx/luns/7/read_only")"
check_equal 'setup_id is set' 0x7 "$(sysfs_read setup_id)"
check_output 'but is not in the identities of this run' '^[0-9a-f]{1,8}$' sysfs_read devices/rescue/usn
check_output 'an initiator reaches a disk' '^Total size:67108864$' iscsi-readcapacity16 "iscsi://$PORTAL/$SOUTH/0"
check_output 'applying it again writes nothing' '^Nothing to change' scstadmin -config site.conf
check_output 'nor does it with -force' '^Nothing to change' force -config site.conf

dump_tree >applied
sed '/LUN 0 rescue/d' site.conf >smaller.conf
check_output 'without -force a removal is only reported' 'would remove LUN 0' scstadmin -config smaller.conf
check_output 'an unanswered question is a no' 'Not confirmed' scstadmin -force -config smaller.conf </dev/null
check 'so the tree is unchanged' tree_is applied

require '-force applies a file that changes nearly everything' force -config site-changed.conf
check_equal 'the devices are those of the file' 'mail recovery scratch spare' "$(cd "$SCST/devices" && echo *)"
check_equal 'a device is recreated' 512 "$(sysfs_read devices/mail/blocksize)"
check 'a target is removed' test ! -e "$SCST/targets/iscsi/$SOUTH"
check_equal 'and its number passes to another' 1 "$(sysfs_read "$north/rel_tgt_id")"
check 'an initiator is moved' test -e "$SCST/$north/ini_groups/backup/initiators/iqn.2026-01.org.example:web1"
check_equal 'a secret is changed' 'alice a-replacement-secret' "$(sysfs_read "$north/IncomingUser")"
check_output 'nothing is left to do' '^Nothing to change' force -config site-changed.conf
check '-force goes back too' force -config site.conf
check_output 'with nothing left to do' '^Nothing to change' force -config site.conf

check_fails '-clear_config needs -force' 'needs -force' scstadmin -noprompt -clear_config
check '-clear_config succeeds' force -clear_config
sysfs_write setup_id :default:
check 'and leaves the tree of a fresh start' tree_is fresh
