// SPDX-License-Identifier: GPL-2.0
// The data path is many small functions, whose entries and exits would be a fifth of its cost.
#pragma once

// Takes in all that it calls in its own unit. The sanitizer's frames would grow too large for a kernel stack, and
// at link time the unit is the whole target.
#if defined(__SANITIZE_ADDRESS__) || defined(SCST_LINK_TIME_OPTIMISED)
#define HOT_PATH
#else
#define HOT_PATH [[gnu::flatten]]
#endif
// Stays out of those.
#define RARE [[gnu::noinline]]
