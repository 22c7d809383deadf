#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# The management guide: host groups, ramdisks and LUNs, through their own commands.
. "$(dirname "$0")/lib.sh"

db_host=iqn.2009-05.com.test:test.1 web_host=iqn.2009-05.com.test:test.2
luns_of() { iscsi-ls -s -i "$1" "iscsi://$PORTAL" | sed -n 's/^Lun:\([0-9]*\).*Size:\(.*\))/\1=\2/p' | xargs; }

check_fails 'a command says that no daemon runs' "cannot reach scst-polld at $socket" sctgt_hg --list
require 'it starts without a file, and without root' start_polld --target "$IQN"
check_fails 'a host needs a group' 'no group that was added last' sctgt_hg --add --host loop0
check 'step 1: a host group' sctgt_hg --add --hg db
check 'step 2.1: an FCP host' sctgt_hg --add --host 11:22:33:44:55:66
check 'step 2.2: a loop host' sctgt_hg --add --host loop0
check 'step 2.3: an iSCSI host' sctgt_hg --add --host $db_host
check 'step 3: a ramdisk' ramdisk_adm --add --name rdisk1 --sectors 128MB
check 'step 4: a LUN' sctgt_lun --attach --hg db --lun 0 --dev rdisk1

check 'a second group' eval "sctgt_hg --add --hg web && sctgt_hg --add --host $web_host &&
	ramdisk_adm --add --name rdisk2 --sectors 4096 --block-size 4096 &&
	sctgt_lun --attach --lun 0 --dev rdisk2 && sctgt_lun --attach --lun 7 --dev rdisk1 --read-only"
check_equal 'one host sees its LUN' '0=127M' "$(luns_of $db_host)"
check_equal 'the other sees different ones' '0=15M 7=127M' "$(luns_of $web_host)"
check_fails 'a host in no group cannot log in' 'Target not found' iscsi-inq "$(url 0)"
INITIATOR=$db_host check 'the ramdisk keeps data' disk_io 0 'write -P 7 4k 3M' 'write -P 8 4608 512' 'read -P 0 0 4k' \
	'read -P 7 4k 512' 'read -P 8 4608 512' 'read -P 7 5k 2M'
INITIATOR=$web_host check 'which is not in the other one' disk_io 0 'read -P 0 0 1M'
INITIATOR=$web_host check_fails 'a read-only LUN takes no write' 'write protected' disk_io 7 'write 0 4k'

check_equal 'hosts are listed' "db 11:22:33:44:55:66 db $db_host db loop0 web $web_host" "$(sctgt_hg --list | xargs)"
check_equal 'and LUNs' 'db 0 rdisk1 web 0 rdisk2 web 7 rdisk1 read-only' "$(sctgt_lun --list | xargs)"
check_equal 'and ramdisks' 'rdisk1 134217728 512 rdisk2 16777216 4096' "$(ramdisk_adm --list | xargs)"

check_fails 'a taken LUN is refused' 'has a LUN 0' sctgt_lun --attach --hg db --lun 0 --dev rdisk2
check_fails 'a missing device' 'there is no device "none"' sctgt_lun --attach --lun 1 --dev none
check_fails 'a missing group' 'there is no host group none' sctgt_lun --attach --hg none --lun 1 --dev rdisk1
check_fails 'a LUN that is too high' '16383' sctgt_lun --attach --lun 16384 --dev rdisk1
check_fails 'a name that would be two words' 'without a blank' ramdisk_adm --add --name 'a size=512;' --sectors 1
check_fails 'a size that is none' 'such as 128MB' ramdisk_adm --add --name a --sectors 12XB
check_fails 'a size that overflows' 'such as 128MB' ramdisk_adm --add --name a --sectors 99999999999TB
check_fails 'more than the memory' "cannot exceed the host's" ramdisk_adm --add --name a --sectors 900TB
check_fails 'two actions' 'give one of' sctgt_hg --add --del --hg db

check 'scstadmin saves it all' scstadmin -socket -write_config saved.conf
check 'a LUN, a host, a group and a ramdisk go' eval "sctgt_lun --detach --lun 7 && sctgt_hg --del --hg db --host loop0 &&
	wait_until sctgt_hg --del --hg web && ramdisk_adm --del --name rdisk2"
check_equal 'and the rest stays' "db 11:22:33:44:55:66 db $db_host db 0 rdisk1 rdisk1 134217728 512" \
	"$({ sctgt_hg --list && sctgt_lun --list && ramdisk_adm --list; } | xargs)"
check 'it stops on SIGTERM' stop_polld

require 'it starts from the saved file' start_polld --config saved.conf
check_equal 'with the same LUNs' '0=15M 7=127M' "$(luns_of $web_host)"
check 'whose groups the commands can change' sctgt_lun --attach --hg db --lun 1 --dev rdisk2
check_equal 'for their hosts' '0=127M 1=15M' "$(luns_of $db_host)"
check 'it stops on SIGINT' stop_polld INT
