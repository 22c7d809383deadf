// SPDX-License-Identifier: GPL-2.0
#include <sched.h>

#include "targets/iscsi/os/os.h"

void iscsi_thread_set_patient(bool patient) {
  const int policy = sched_getscheduler(0);
  const sched_param no_priority{};
  if (policy == SCHED_OTHER || policy == SCHED_BATCH) {
    sched_setscheduler(0, patient ? SCHED_BATCH : SCHED_OTHER, &no_priority);
  }
}
