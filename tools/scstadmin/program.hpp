// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <span>
#include <string>

#include "tools/scstadmin/control_tree.hpp"
#include "tools/scstadmin/host.hpp"

namespace scstadmin {

// One run of scstadmin. `arguments` does not include the program's name. Gives the exit code.
int run_program(std::span<const std::string> arguments, ControlTree& tree, Host& host);

}  // namespace scstadmin
