// SPDX-License-Identifier: GPL-2.0
// The commands and conditions that belong to the core, whatever the device is.
#pragma once

namespace scst {

class Command;

// Whether a LUN without a device answers this command with data, rather than with sense.
bool is_answered_without_device(const Command& cmd);
// Fails the command for a unit attention, a reservation or a LUN that has gone. True if it may run.
bool check_local_conditions(Command& cmd);
// False if the command is the handler's. May sleep.
bool execute_locally(Command& cmd);

}  // namespace scst
