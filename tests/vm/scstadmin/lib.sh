# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# What the scstadmin scenarios share. They use the same sample files as the unit tests.
. "$(dirname "$0")/../lib.sh"

export SAMPLES=/src/tests/unit/scstadmin/samples
export NORTH=iqn.2026-01.org.example:north SOUTH=iqn.2026-01.org.example:south

# Loads the modules, and puts the samples and their stores in the current directory.
start_site() {
	truncate -s 16M mail.img rescue.img
	cp "$SAMPLES/site.conf" "$SAMPLES/site-changed.conf" .
	require 'the modules load' load_modules
}

force() { scstadmin -force -noprompt "$@"; }

# Every link and every readable file with its [key] mark, less what changes by itself: sessions, counters, and the
# serial numbers of targets, exports and the copy manager's LUNs.
dump_tree() (
	cd "$SCST" || exit
	local stable=(\( -name sessions -o -name exported -o -name sgv -o -name '*_count*' -o -name tid -o -name 'last_*' \
		-o -name '*statistics' -o -name refused_logins \
		-o -name mgmt -o -name wait_for_store -o -name 'trace_*' -o -path '*/copy_manager_tgt/luns' \) -prune -o)
	{
		find . "${stable[@]}" ! -type f -printf '%p %l\n'
		find . "${stable[@]}" -type f -perm -400 -exec grep -H '' {} +
	} | sort
)

tree_is() { dump_tree | diff "$1" -; }

# refused NAME LINE-PATTERN CAUSE SED-SCRIPT: site-changed.conf, spoilt by the script, is refused with the number of
# the first line that matches the pattern, and the tree stays as it is in the file "before".
refused() {
	local line
	sed "$4" site-changed.conf >bad.conf
	line=$(grep -n -m 1 -- "$2" bad.conf | cut -d: -f1)
	check_fails "$1 is refused with its line" "^bad.conf:$line: $3" force -config bad.conf
	check "$1 leaves the tree identical" tree_is before
}
