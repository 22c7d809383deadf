#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# All that the second guest does by itself: it runs what the first sends it.
. "$(dirname "$0")/_node.sh"

ln -s /job/state /var/lib/scst
start_network 2
exec python3 -S "$(dirname "$0")/remote.py" "$(storage_address 2)" "$CONTROL_PORT"
