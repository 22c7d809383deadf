// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <string>

#include "tools/scstadmin/control_tree.hpp"

namespace scstadmin {

// All metrics, as Prometheus text. Without the modules, only one that says so.
std::string collect_metrics(ControlTree& tree);

}  // namespace scstadmin
