// SPDX-License-Identifier: GPL-2.0
// The polling cores together, and the memory that they share. Neither is ever freed: the EAL starts only once, and a
// timer may post to a core that has stopped.
#pragma once

#include <scst/poll/runtime.h>

#include <string>

#include "pollmode/runtime/core.hpp"

namespace scst::pollmode {

// Returns the megabytes for data buffers. Throws.
unsigned start_cores(const sctgt_options_t& options, const std::string& state_dir);
void stop_cores();
bool cores_are_running();

unsigned core_count();
Core& core_at(unsigned number);

}  // namespace scst::pollmode
