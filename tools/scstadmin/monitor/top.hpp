// SPDX-License-Identifier: GPL-2.0
#pragma once

#include "tools/scstadmin/operation.hpp"

namespace scstadmin {

// Live on a terminal. Anywhere else it prints whole tables, by default once.
void show_top(const Invocation& run);

}  // namespace scstadmin
