// SPDX-License-Identifier: GPL-2.0
#pragma once

#include "tools/scstadmin/configuration.hpp"
#include "tools/scstadmin/live_state.hpp"

namespace scstadmin {

enum class Coverage : uint8_t { kKeyAttributes, kAllSettings };

struct Capture {
  Configuration configuration;
  bool holds_secrets = false;
};

// The configuration that brings freshly loaded modules to the state `live`.
Capture capture_configuration(const LiveState& live, Coverage coverage);

}  // namespace scstadmin
