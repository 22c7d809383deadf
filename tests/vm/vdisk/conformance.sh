#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# libiscsi's suites for the commands that the disks have. A test that skips itself does not count as passed.
# timeout: 900
. "$(dirname "$0")/lib.sh"

reports=(Inquiry Mandatory ModeSense6 TestUnitReady ReadCapacity{10,16})

# These end by asking for something that the disks lack, and must not have failed until then.
may_skip='\.(BlockLimits|DpoFua|Control-SWP|Control-D_SENSE)$'

# results LUN SUITE...: prints "SUITE.TEST passed|skipped|failed".
results() {
	local tests=("${@:2}") IFS=,
	iscsi-test-cu --dataloss --verbose --test="${tests[*]/#/SCSI.}" "iscsi://$PORTAL/$IQN/$1" 2>&1 | tee suite.log | awk '
		function finish() { if (name) print suite "." name, result; name = "" }
		/^Suite: / { finish(); suite = $2 }
		/^ +Test: / { finish(); name = $2; result = "passed" }
		/^Run Summary/ { finish() }
		/(^|\.\.\.)passed/ { finish() } # what follows on the line is from the end of the suite
		/\[SKIPPED\]/ && result == "passed" { result = "skipped" }
		/(^|\.\.\.)FAILED/ { result = "failed" }
		END { result = "failed"; finish() }'
}

run_suites() { # NAME LUN SUITE...
	local test result suite
	results "${@:2}" >outcomes
	while read -r test result; do
		if [[ $result == passed ]]; then
			record ok "$1: $test"
		elif [[ $result == failed || ! $test =~ $may_skip ]]; then
			record 'not ok' "$1: $test ($result)"
			sed -n "/^Suite: ${test%%.*}\$/,/^Suite: /p" suite.log | grep -A 12 "Test: ${test#*.} "
		fi
	done <outcomes
	for suite in "${@:3}"; do grep -q "^$suite\\." outcomes || record 'not ok' "$1: $suite runs"; done
}

truncate -s 64M file.img
require 'the target starts' start_target
require 'a file is served' serve fileio file filename=/tmp/file.img
require 'a block device is served' serve blockio block "filename=$(loop_device block.img 64M 4096)" blocksize=4096

run_suites file 0 "${reports[@]}" Read{6,10,12,16} Write{10,12,16}
run_suites block 1 "${reports[@]}" Write16
