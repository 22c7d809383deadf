/* SPDX-License-Identifier: GPL-2.0 */
/* A gate counts the users of something that is seldom taken away. In the kernel they share no cache
 * line. */
#ifndef SCST_VDISK_GATE_H
#define SCST_VDISK_GATE_H

#include <scst/scst_types.h>

SCST_BEGIN_DECLS

struct os_gate;

/* It starts closed. NULL without memory. */
struct os_gate *os_gate_create(void);
/* Open or closed, with nobody inside. */
void os_gate_destroy(struct os_gate *gate);

/* From any context. Whoever enters sees what was written before the gate opened. */
bool os_gate_enter(struct os_gate *gate);
void os_gate_leave(struct os_gate *gate);

/* These sleep, and alternate. */
void os_gate_open(struct os_gate *gate);
/* Returns 0 once everybody has left, or -ETIMEDOUT or -EINTR. The gate is closed in each case. */
int os_gate_close(struct os_gate *gate, unsigned int timeout_ms);

SCST_END_DECLS

#endif
