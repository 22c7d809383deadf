#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# libiscsi's whole suite, on the LUNs that the modules get. The same tests must pass.
. "$(dirname "$0")/lib.sh"
# shellcheck source=tests/vm/conformance/lib.sh
. "$here/../vm/conformance/lib.sh"

suite_log=libiscsi.log
suite_configuration >scst.conf
require 'it starts' start_polld --config scst.conf
check_suite
check_equal 'as on the modules' '200 passed 3 failed 27 skipped' \
	"$(for result in passed failed skipped; do echo "$(grep -c " $result$" thin) $result"; done | xargs)"

check 'a ramdisk is added' eval "scstadmin -socket -open_dev ram -handler ramdisk -attributes size_mb=32 &&
	scstadmin -socket -add_lun 5 -driver iscsi -target $IQN -device ram"
run_all 5 >ram
echo "ramdisk: $(grep -c ' passed$' ram) passed"
check_equal 'it fails no test that the file passes' '' "$(grep ' failed$' ram | grep -vxFf thin)"
check 'it stops' stop_polld
