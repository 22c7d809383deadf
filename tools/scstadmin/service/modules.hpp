// SPDX-License-Identifier: GPL-2.0
// Which kernel modules a configuration needs, and their loading and unloading.
#pragma once

#include <string>
#include <vector>

#include "tools/scstadmin/configuration.hpp"
#include "tools/scstadmin/live_state.hpp"

namespace scstadmin {

inline constexpr const char* kCoreModule = "scst";
inline constexpr const char* kDaemonModule = "scst_user";
inline constexpr const char* kIscsiModule = "iscsi_scst";

std::string module_of_driver(const std::string& driver);
std::string module_of_handler(const std::string& handler);

// Whether the section is that of a device which a daemon registers.
bool is_daemon_section(const std::string& name, const Handler& handler);

// The core, the handlers and then the drivers. One that is registered needs nothing, whatever its module is called.
std::vector<std::string> modules_for(const Configuration& wanted, ControlTree& tree);

bool is_module_loaded(const std::string& module);

// The loaded modules that depend on this one.
Names users_of_module(const std::string& module);

// Throws Failure.
void load_module(const std::string& module);

// Its users go first. Gives an error number, or 0 if it is not loaded any more.
int unload_module(const std::string& module);

}  // namespace scstadmin
