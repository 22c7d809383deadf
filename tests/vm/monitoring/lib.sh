# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# What the scenarios about metrics, caps and the doctor share.
. "$(dirname "${BASH_SOURCE[0]}")/../stuck/lib.sh"

scrape() { scstadmin -metrics >metrics; }

# metric NAME [TEXT]...: the sum of its samples in the last scrape whose labels have each TEXT.
metric() {
	awk -v name="$1" -v texts="${*:2}" '
		index($0, name "{") == 1 {
			for (i = split(texts, wanted, " "); i > 0; i--) if (!index($0, wanted[i])) next
			sum += $NF; found = 1
		}
		END { if (found) printf "%.0f\n", sum; else print "absent" }' metrics
}

# url LUN [TARGET]
url() { echo "iscsi://$PORTAL/${2:-$IQN}/$1"; }
