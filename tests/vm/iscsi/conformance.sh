#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# libiscsi's tests of the protocol itself. A test that skips itself does not count as passed. Left out are:
# - WriteVerify*Residuals, because the disks have no WRITE AND VERIFY;
# - Read10Invalid, which wants GOOD for a READ that is flagged as a write, where the core answers with sense;
# - LUNResetSimpleAsync, which in libiscsi 1.19 checks for the reset's response before it has waited for it.
. "$(dirname "$0")/lib.sh"

passes() { # TEST
	iscsi-test-cu --dataloss --verbose --test="iSCSI.$1" "iscsi://$PORTAL/$IQN/0" >suite.log 2>&1
	cat suite.log
	# What follows "passed" is the clean-up's, which skips the persistent reservations.
	grep -qE '^ +tests +1 +1 +1 +0 ' suite.log && [[ $(<suite.log) != *'Test: '*SKIPPED*passed* ]]
}

serve
for test in iSCSIcmdsn.iSCSICmdSnToo{High,Low} iSCSIdatasn.iSCSIDataSnInvalid \
	iSCSIResiduals.{Read,Write}{10,12,16}Residuals iSCSITMF.AbortTaskSimpleAsync; do
	check "$test" passes "$test"
done
