// SPDX-License-Identifier: GPL-2.0
// The operations on a whole configuration.
#pragma once

#include "tools/scstadmin/operation.hpp"

namespace scstadmin {

bool apply_config(const Invocation& run);
bool check_config(const Invocation& run);
bool write_config(const Invocation& run);
bool clear_config(const Invocation& run);

}  // namespace scstadmin
