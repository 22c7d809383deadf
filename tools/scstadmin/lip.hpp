// SPDX-License-Identifier: GPL-2.0
#pragma once

#include "tools/scstadmin/control_tree.hpp"
#include "tools/scstadmin/plan.hpp"

namespace scstadmin {

// A loop initialisation on every Fibre Channel target, which makes its initiators scan again.
Plan plan_lips(ControlTree& tree);

}  // namespace scstadmin
