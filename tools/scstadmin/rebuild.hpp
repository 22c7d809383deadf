// SPDX-License-Identifier: GPL-2.0
// The actions that build a running object again from its snapshot. They are the undo of its removal.
#pragma once

#include "tools/scstadmin/live_state.hpp"
#include "tools/scstadmin/plan.hpp"

namespace scstadmin {

// Without its LUNs, which are always removed first.
Actions rebuild_device(const LiveHandler& handler, const std::string& name);

// `verb` is "add" or "replace".
Actions rebuild_lun(const LiveLuns& luns, unsigned number, std::string_view verb);

// Without its initiators, which are always removed first.
Actions rebuild_group(const LiveTarget& target, const std::string& name);

Actions rebuild_target(const LiveDriver& driver, const std::string& name);

// Appends what gives an object's settings the values that they have now.
void restore_settings(const LiveObject& object, Actions& actions);

}  // namespace scstadmin
