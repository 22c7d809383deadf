// SPDX-License-Identifier: GPL-2.0
// Applies the service's file, and leaves a process behind that attaches what is late.
#pragma once

#include <chrono>

#include "tools/scstadmin/configuration.hpp"
#include "tools/scstadmin/control_tree.hpp"
#include "tools/scstadmin/host.hpp"

namespace scstadmin {

// The callers of these two hold the lock, so that no waiter is ended in the middle of a change.
bool apply_and_await(const Configuration& wanted, std::chrono::seconds store_wait, ControlTree& tree, Host& host);
void end_waiter();
// After the teardown. What it has left must not be saved as if it were the configuration.
void note_stop(ControlTree& tree);

// What keeps the running state from being the wanted one, as lines of text, even if the waiter has been killed.
std::string waiter_report();

// While devices are awaited, the running state is not the wanted one. Throws Failure for the service's own file.
void guard_saving(const std::string& file, Host& host);

}  // namespace scstadmin
