# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
# Runs libiscsi's tests. One that prints [SKIPPED] has not passed, although the suite says so.

# run LUN TESTS [OPTION...]: prints "SUITE.TEST passed|skipped|failed". The second URL is a second path.
run() {
	local url=iscsi://$PORTAL/$IQN/$1
	timeout 300 iscsi-test-cu --dataloss --verbose --test="$2" "${@:3}" "$url" "$url" 2>&1 | tee -a "${suite_log:-/out/libiscsi.log}" | awk '
		function finish() { if (name) print suite "." name, result; name = "" }
		/^Suite: / { finish(); suite = $2 }
		/^ +Test: / { finish(); name = $2; result = "passed" }
		/^Run Summary/ { finish() }
		/\[SKIPPED\]/ && result == "passed" { result = "skipped" }
		/(^|\.\.\.)FAILED/ { result = "failed" }
		END { result = "failed"; finish() }'
}

run_all() { # LUN
	local suite
	for suite in $(iscsi-test-cu --list | grep -E '^(SCSI|iSCSI)\.[^.]+$'); do run "$1" "$suite"; done
}

all_tests() { iscsi-test-cu --list | grep -E '^(SCSI|iSCSI)\.[^.]+\.' | cut -d. -f2- | sort -u; }

# Creates the files of a thin LUN and of those for special tests, and prints a scst.conf for them.
suite_configuration() {
	local lun names=(thin removable sanitize whole)
	local settings=('thin_provisioned 1' 'removable 1' $'thin_provisioned 1\nsanitize 1' $'thin_provisioned 1\nlb_per_pb_exp 0')
	echo 'HANDLER vdisk_fileio {'
	for lun in "${!names[@]}"; do
		truncate -s 32M "${names[lun]}.img"
		printf 'DEVICE %s {\nfilename %s.img\n%s\n}\n' "${names[lun]}" "$PWD/${names[lun]}" "${settings[lun]}"
	done
	printf '}\nTARGET_DRIVER iscsi {\nenabled 1\nTARGET %s {\nenabled 1\n' "$IQN"
	for lun in "${!names[@]}"; do echo "LUN $lun ${names[lun]}"; done
	printf 'LUN 4 thin {\nread_only 1\n}\n}\n}\n'
}

# After the test before them, these two meet its unit attention, give up, and are called passed.
passes_alone() {
	iscsi-test-cu --dataloss --verbose --test="SCSI.Reserve6.$1" "iscsi://$PORTAL/$IQN/0" | tee alone.log &&
		grep -q "Test: $1 ...passed" alone.log && ! grep -q RESERVE6 alone.log
}

# On those LUNs. Leaves the thin one's results in the file "thin".
check_suite() {
	local not_passed passed failed test
	not_passed=$(dirname "${BASH_SOURCE[0]}")/not-passed.txt
	all_tests >all
	check_equal 'the suite has the tests that the figures count' 230 "$(wc -l <all)"

	run_all 0 >thin
	{
		run 1 SCSI.PreventAllow
		run 1 SCSI.StartStopUnit
		run 4 SCSI.ReadOnly
		run 2 SCSI.Sanitize --allow-sanitize
		run 3 SCSI.GetLBAStatus.UnmapSingle
	} >special
	awk '$2 == "passed" { print $1 }' thin special | sort -u >passed
	passed=$(grep -c ' passed$' thin) failed=$(grep -c ' failed$' thin)
	echo "thin file LUN: $passed passed, $failed failed, $(grep -c ' skipped$' thin) skipped; on some LUN: $(wc -l <passed)"
	grep -v ' passed$' thin special

	check 'at least 197 pass on the thin file LUN' test "$passed" -ge 197
	check 'at most 5 fail there' test "$failed" -le 5
	check 'at least 218 pass on some LUN' test "$(wc -l <passed)" -ge 218
	for test in TargetWarmReset LUNReset; do check "Reserve6.$test, run alone" passes_alone $test; done
	while read -r test; do
		if grep -q "^$test " "$not_passed"; then
			! grep -qx "$test" passed || record 'not ok' "$test passes, but is listed as not passing"
		else
			check "$test" grep -qx "$test" passed
		fi
	done <all
}
