#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Signals, parallel runs, and users other than root.
. "$(dirname "$0")/lib.sh"

start_site
as_nobody() { setpriv --reuid=65534 --regid=65534 --clear-groups "$@"; }
check_output '-h needs no root' '^Usage:' as_nobody scstadmin -h
check_output '-check_config needs no root' 'Without root' as_nobody scstadmin -check_config site.conf
check_fails '-config does' 'needs root' as_nobody scstadmin -config site.conf

# The progress lines of this file overfill a pipe, so the run cannot end before its reader lets it.
{
	echo 'HANDLER vdisk_nullio { DEVICE null }'
	echo "TARGET_DRIVER iscsi { TARGET $IQN.$(printf 'x%.0s' {1..150}) {"
	printf 'LUN %d null\n' {0..599}
	echo '} }'
} >long.conf
dump_tree >before
mkfifo progress
for signal in INT TERM; do
	env --default-signal scstadmin -config long.conf >progress &
	{
		while read -r line && [[ $line != *'LUN 5 '* ]]; do :; done
		kill "-$signal" $!
		cat >output
	} <progress
	wait $!
	check_equal "SIG$signal gives exit code 1" 1 $?
	check "SIG$signal undoes the run" grep -q '^Undid ' output
	check "SIG$signal leaves the tree identical" tree_is before
done

exec {lock}>/run/scstadmin.lock
flock "$lock"
scstadmin -config site.conf >first {lock}>&- &
first=$!
scstadmin -config site.conf >second {lock}>&- &
second=$!
check 'one run waits for the lock' wait_until grep -q '^Waiting' first
check 'and so does another' wait_until grep -q '^Waiting' second
check 'neither has changed anything' tree_is before
exec {lock}>&-
check 'the first succeeds' wait "$first"
check 'the second succeeds' wait "$second"
check_equal 'and one of them found the work done' 1 "$(cat first second | grep -c '^Nothing to change')"
