/* SPDX-License-Identifier: GPL-2.0 */
#pragma once

#ifdef __cplusplus
extern "C" {
#endif

void *canary_alloc(unsigned long size);
void canary_free(void *memory);

int canary_use_after_free(void);
int canary_bad_shift(int bits);

#ifdef __cplusplus
}
#endif
