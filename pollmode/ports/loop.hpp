// SPDX-License-Identifier: GPL-2.0
#pragma once

namespace scst::pollmode {

// With no adapter open.
void remove_loop_driver();

}  // namespace scst::pollmode
