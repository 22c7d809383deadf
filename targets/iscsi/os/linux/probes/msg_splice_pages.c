// SPDX-License-Identifier: GPL-2.0
/* Whether sendmsg() takes references to pages. It replaced sendpage(). */
#include <linux/socket.h>

int probe = MSG_SPLICE_PAGES;
