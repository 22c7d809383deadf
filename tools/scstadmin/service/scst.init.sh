#!/bin/sh
# SPDX-License-Identifier: GPL-2.0
### BEGIN INIT INFO
# Provides:          scst
# Required-Start:    $local_fs $remote_fs $network $syslog
# Required-Stop:     $local_fs $remote_fs $network $syslog
# Default-Start:     2 3 4 5
# Default-Stop:      0 1 6
# Short-Description: SCST SCSI target
# Description:       Loads the modules that /etc/scst.conf needs, and applies it.
### END INIT INFO

[ -x @SBINDIR@/scstadmin ] || exit 0
# Under systemd, this hands the action to the unit.
# shellcheck source=/dev/null
[ ! -r /lib/lsb/init-functions ] || . /lib/lsb/init-functions

case ${1:-} in
start | stop | restart | try-restart | reload | force-reload | status) exec @SBINDIR@/scstadmin -service "$1" ;;
esac
echo "Usage: $0 start|stop|restart|try-restart|reload|force-reload|status" >&2
exit 2
