#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Commands with additional header segments, which Linux no longer sends.
. "$(dirname "$0")/lib.sh"

serve
check 'XDWRITEREAD(10) returns the difference; an extended CDB gets its answer' \
	python3 -B "$(dirname "$0")/bidirectional.py"
