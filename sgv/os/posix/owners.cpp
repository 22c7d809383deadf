// SPDX-License-Identifier: GPL-2.0
// What belongs to a CPU or to a process.
#include "sgv/os/os.h"
#include "sgv/os/posix/host.hpp"

struct sgv_os_counters {
  long value;
  char to_next_cache_line[64 - sizeof(long)];
};

sgv_os_counters* sgv_os_counters_alloc() {
  return static_cast<sgv_os_counters*>(os_alloc(os_cpu_count() * sizeof(sgv_os_counters), OS_MAY_SLEEP));
}

void sgv_os_counters_free(sgv_os_counters* counters) { os_free(counters); }
long* sgv_os_counter_of(sgv_os_counters* counters, unsigned cpu) { return &counters[cpu].value; }
long* sgv_os_counter_here(sgv_os_counters* counters) { return sgv_os_counter_of(counters, os_current_cpu()); }

// A process is one address space.
void* sgv_os_address_space_get() { return nullptr; }
void sgv_os_address_space_put(void* /*space*/) {}
