// SPDX-License-Identifier: GPL-2.0
// The operations that watch a running server: -metrics, -top and -doctor.
#pragma once

#include "tools/scstadmin/operation.hpp"

namespace scstadmin {

bool is_monitoring(std::string_view option);

// Returns the exit code.
int run_monitoring(const Invocation& run);

}  // namespace scstadmin
