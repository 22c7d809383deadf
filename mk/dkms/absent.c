// SPDX-License-Identifier: GPL-2.0
/* Takes the place of an optional module that could not be built for this kernel, and says why. */
#include <linux/module.h>

#include "reason.h"

static int __init absent_init(void)
{
	pr_err("%s is not built for this kernel: %s\n", KBUILD_MODNAME, REASON);
	return -ENOPKG;
}

module_init(absent_init);

MODULE_DESCRIPTION("Not built for this kernel: " REASON);
MODULE_LICENSE("GPL");
