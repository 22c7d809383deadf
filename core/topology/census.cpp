// SPDX-License-Identifier: GPL-2.0
#include "core/topology/census.hpp"

#include "core/base/log.hpp"

namespace scst {

bool Census::wait_briefly() {
  constexpr unsigned kBriefMs = 5000;
  return emptied_.wait([this] { return members_ == 0; }, kBriefMs) == 0;
}

void Census::wait(const char* name, const char* members) {
  while (!wait_briefly()) log(OS_LOG_WARNING, "%s is waiting for its %s to finish", name, members);
}

}  // namespace scst
