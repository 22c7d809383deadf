// SPDX-License-Identifier: GPL-2.0
// The service's settings, from a file in the shell's syntax.
#pragma once

#include <chrono>
#include <string>
#include <vector>

namespace scstadmin {

struct Defaults {
  std::vector<std::string> daemon_options;  // ISCSID_OPTIONS
  std::vector<std::string> extra_modules;   // SCST_TARGET_MODULES
  std::chrono::seconds store_wait{30};      // SCST_STORE_WAIT
};

// The file need not exist. Throws Failure.
Defaults read_defaults(const std::string& path);

}  // namespace scstadmin
