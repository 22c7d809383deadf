// SPDX-License-Identifier: GPL-2.0
// The operations on a whole configuration.
#pragma once

#include <span>

#include "tools/scstadmin/operation.hpp"

namespace scstadmin {

inline constexpr const char* kDefaultFile = "/etc/scst.conf";

std::span<const OfferedOperation> config_operations();

// The value of the option, or else /etc/scst.conf.
std::string file_named_by(const Invocation& run, std::string_view option);

}  // namespace scstadmin
