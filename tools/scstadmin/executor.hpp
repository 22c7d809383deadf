// SPDX-License-Identifier: GPL-2.0
// Carries out a plan and tells the user how it goes.
#pragma once

#include "tools/scstadmin/control_tree.hpp"
#include "tools/scstadmin/host.hpp"
#include "tools/scstadmin/plan.hpp"

namespace scstadmin {

enum class OnError : uint8_t { kRollBack, kContinue };

// Whether every step succeeded. A signal always rolls back. Messages are attributed to `file`.
bool execute_plan(const Plan& plan, OnError on_error, std::string_view file, ControlTree& tree, Host& host);

// Prints the writes without making them.
void print_plan(const Plan& plan, Host& host);

}  // namespace scstadmin
