#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# load.sh MODULE: a scenario that loads one KUnit module and turns its report into checks.
# shellcheck source=tests/vm/lib.sh
. "$(dirname "$0")/../vm/lib.sh"

if modinfo scst >/dev/null 2>&1; then modprobe scst || exit; fi
modprobe "$1" || exit

# Cases are indented once; suites, which are not, fail by themselves when their set-up does.
while read -r line; do
	name=$(sed -E 's/^(not )?ok [0-9]+ (- )?//' <<<"$line")
	if [[ $line == ok* && $line != *'# SKIP'* ]]; then record ok "$name"; else record 'not ok' "$name"; fi
done < <(dmesg --notime | grep -E '^(    (not )?ok|not ok) [0-9]+ ')
dmesg --notime | grep -A3 -E '(EXPECTATION|ASSERTION) FAILED' || true
