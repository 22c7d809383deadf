// SPDX-License-Identifier: GPL-2.0
// Failures are negative errno values. The numbers come from the kernel's own interface header, in every build.
#pragma once

#include <asm/errno.h>
