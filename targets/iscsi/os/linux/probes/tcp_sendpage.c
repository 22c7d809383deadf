// SPDX-License-Identifier: GPL-2.0
/*
 * Whether TCP still has sendpage(). A probe for its successor would mislead: stable kernels define
 * MSG_SPLICE_PAGES, and then copy.
 */
#include <net/tcp.h>

void *probe = tcp_sendpage_locked;
