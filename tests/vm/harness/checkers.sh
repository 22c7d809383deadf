#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
# Each checker that the other tests rely on reports a deliberate fault, in a way that would fail a scenario.
# kernels: uml
. "$(dirname "$0")/../lib.sh"

provoke() { dmesg --clear && modprobe canary fault="$1" && rmmod canary && "${2:-kernel_complaints}"; }

check_equal 'the kernel starts without a complaint' '' "$(kernel_complaints)"
check_output 'kmemleak sees a leak' 'unreferenced object.*size 256' provoke leak kernel_leaks
check_output 'lockdep sees an inverted lock order' 'circular locking' provoke lock_order
check_output 'sleeping under a spinlock is seen' 'sleeping function called from invalid context' provoke sleep
check_output 'UBSAN sees a bad shift in C++' 'UBSAN: shift-out-of-bounds in .*faults.cpp' provoke shift
check_output 'KASAN sees a use after free in C++' 'KASAN: use-after-free in canary_use_after_free' provoke use_after_free
forgive_kernel
