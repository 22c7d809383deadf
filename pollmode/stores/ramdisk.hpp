// SPDX-License-Identifier: GPL-2.0
// The handler "ramdisk".
#pragma once

namespace scst::pollmode {

// Throws.
void add_ramdisk_handler();
void remove_ramdisk_handler();

}  // namespace scst::pollmode
