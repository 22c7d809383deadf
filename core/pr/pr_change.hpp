// SPDX-License-Identifier: GPL-2.0
// The service actions of PERSISTENT RESERVE OUT (SPC-4 5.13 and 6.16). They work on a copy of the state, which the
// caller throws away if the command has failed.
#pragma once

#include <cstdint>
#include <span>

#include "core/pr/pr_state.hpp"

namespace scst {

class Command;

// `target_ports` are all through which the device can be reached.
void apply_reserve_out(Command& cmd, std::span<const uint8_t> parameters, const PortPair& sender,
                       std::span<const uint16_t> target_ports, PrState& state);

}  // namespace scst
