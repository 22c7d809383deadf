#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# scstadmin -service starts, reloads, restarts and stops, and a restart under I/O is only a pause.
. "$(dirname "$0")/lib.sh"

# write_file [A LINE OF THE TARGET]
write_file() {
	cat >/etc/scst.conf <<-EOF
		HANDLER vdisk_fileio { DEVICE disk { filename /tmp/disk.img } }
		HANDLER dev_tape_perf { }
		TARGET_DRIVER iscsi {
			enabled 1
			TARGET $IQN {
				enabled 1
				LUN 0 disk
				${1:-}
			}
		}
	EOF
}
truncate -s 8M disk.img

write_file 'QueuedCommands 0'
check_fails 'a value that the kernel refuses fails the start' 'scst.conf:8: cannot' service start
check_equal 'which leaves no module and no daemon' '' "$(our_modules)$(pgrep -x -r S,R iscsi-scstd)"
write_file
check_equal 'status and reload have the exit codes of a stopped service' '3 7' \
	"$(exit_code_of service status) $(exit_code_of service reload)"
echo 'SCST_TARGET_MODULES=no_such' >/etc/default/scst
check_fails 'a module that is missing is named' 'cannot load module no_such' service start

printf '\xef\xbb\xbfPORT=3260\r\nexport ISCSID_OPTIONS="-p %s -a %s"\r\nSCST_TARGET_MODULES="scst_raid"' \
	"\$PORT" "'127.0.0.1 127.0.0.2'" >/etc/default/scst
require 'the service starts' service start
check_equal 'with the modules of both files' 'iscsi_scst scst scst_raid scst_tape scst_vdisk' "$(our_modules)"
check_equal "and the daemon's options" 127.0.0.1:3260,127.0.0.2:3260 "$(sysfs_read targets/iscsi/listen_portal)"
check 'status says that it runs' service status

require 'open-iscsi logs in' iscsi_login "$IQN" node.session.iscsi.DefaultTime2Wait=0
start_io "$(iscsi_disk 0)" --size=2m --rate_iops=150
require 'fio writes' wait_until is_written_to
write_file 'LUN 1 disk'
check 'a reload adds a LUN' eval "service reload && test -d $SCST/targets/iscsi/$IQN/luns/1"
write_file '}'
check_fails 'a restart with a broken file is refused' 'scst.conf:[0-9]+: ' service restart
write_file
check 'neither it nor a reload removes anything' eval "service reload && test -d $SCST/targets/iscsi/$IQN/luns/1"
check 'a restart does' eval "service restart && test ! -e $SCST/targets/iscsi/$IQN/luns/1"
check 'the initiator comes back and writes on' wait_until is_written_to

# Holds the module, as a store that hangs does.
kill "$(</run/iscsi-scstd.pid)" && wait_until has_value targets/iscsi/open_state closed && exec 8</dev/iscsi-scstd
check_fails 'a stop says which driver it cannot unload' 'iscsi_scst: it is in use' service stop
exec 8<&-
has_no_session() { ! compgen -G "$SCST/targets/iscsi/$IQN/sessions/*"; }
check 'it shuts the initiators out all the same' wait_until has_no_session
check 'and keeps the LUN' test -d "$SCST/targets/iscsi/$IQN/luns/0"
check 'a start opens it again' service start
check 'to the same initiator' wait_until is_written_to
check 'fio has seen no error' finish_io
check_equal 'and no login was refused for good' '' "$(dmesg | grep -E 'no target of that name|has no LUNs')"

iscsi_logout >/dev/null
check 'the service stops' service stop
check_equal 'and leaves no module' '' "$(our_modules)"

printf '%s\n' '[HANDLER vdisk]' 'DEVICE disk,/tmp/disk.img,,512' "[ASSIGNMENT Default_$IQN]" 'DEVICE disk,0' >/etc/scst.conf
check 'a file in the 1.x format starts it too' eval "service start && inquire $IQN 0"
echo 'SCST version: 3.11.0' >version && mount --bind version "$SCST/version"
check_fails "another implementation's modules are left alone" "is not scstxx's" service start
umount "$SCST/version"
