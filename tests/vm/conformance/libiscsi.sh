#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# libiscsi's whole suite on a thin file LUN, and what that cannot pass on LUNs made for it. The tests that pass
# nowhere are in not-passed.txt, with reasons.
# kernels: 6.1
# timeout: 900
. "$(dirname "$0")/../lib.sh"
. "$(dirname "$0")/lib.sh"

require 'the modules load' load_modules
require 'the configuration applies' apply_config <<<"$(suite_configuration)"
check_suite
