// SPDX-License-Identifier: GPL-2.0
// Deliberate faults in C++, to show that the kernel's sanitizers see the logic.
#include "tests/vm/harness/canary.h"

int canary_use_after_free() {
  auto* value = static_cast<int*>(canary_alloc(sizeof(int)));
  if (value == nullptr) return 0;
  canary_free(value);
  return *value;
}

int canary_bad_shift(int bits) { return 1 << bits; }
