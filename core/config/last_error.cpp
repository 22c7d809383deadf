// SPDX-License-Identifier: GPL-2.0
#include "core/config/last_error.hpp"

#include <algorithm>

namespace scst {

void LastErrors::record(std::string_view reason) {
  const uint64_t task = os_current_task_id();
  const Locked locked(lock_);
  for (Entry& entry : entries_) {
    if (entry.task == task) entry.task = 0;
  }
  if (reason.empty()) return;
  Entry& entry = entries_[next_++ % entries_.size()];
  entry.task = task;
  entry.reason.length = 0;
  append(&entry.reason, "%.*s", SCST_SV(reason));
  std::replace_if(entry.reason.data, entry.reason.data + entry.reason.length, is_control, '?');
}

void LastErrors::show(scst_text* out) {
  const uint64_t task = os_current_task_id();
  const Locked locked(lock_);
  for (const Entry& entry : entries_) {
    if (entry.task == task) append(out, "%s", entry.reason.c_str());
  }
}

}  // namespace scst
