// SPDX-License-Identifier: GPL-2.0
#pragma once

#include "tools/scstadmin/configuration.hpp"
#include "tools/scstadmin/findings.hpp"

namespace scstadmin {

// Checks that the statements of a file agree with each other. Merges duplicates, gives values one spelling, and drops
// the LUNs of undefined devices.
void check_and_normalise(Configuration& configuration, Findings& findings);

}  // namespace scstadmin
