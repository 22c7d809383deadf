// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <string>

#include "tools/scstadmin/configuration.hpp"

namespace scstadmin {

// The text of a file that reads back as `configuration`. Throws Failure for a value that no file can hold.
std::string format_configuration(const Configuration& configuration);

}  // namespace scstadmin
