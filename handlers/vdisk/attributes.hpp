// SPDX-License-Identifier: GPL-2.0
// The files in a device's directory. Their owner is the Device.
#pragma once

#include <scst/scst_config.h>

#include "handlers/vdisk/settings.hpp"

namespace scst::vdisk {

// Ends with a null name.
const scst_attr* attributes_of(Handler handler);

}  // namespace scst::vdisk
