// SPDX-License-Identifier: GPL-2.0
// Unloads the modules in an order in which no initiator sees a target or a LUN go: it only loses its connection.
#pragma once

#include "tools/scstadmin/control_tree.hpp"
#include "tools/scstadmin/host.hpp"

namespace scstadmin {

// Whether nothing is loaded but what the daemons of scst_user need.
bool is_torn_down(ControlTree& tree);

// Gives is_torn_down(), having said what stays and why.
bool tear_down(ControlTree& tree, Host& host);

}  // namespace scstadmin
