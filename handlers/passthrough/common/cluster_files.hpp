// SPDX-License-Identifier: GPL-2.0
// A disk's cluster_mode and cluster_state. Servers know that they have the same disk by its VPD page 83h.
#pragma once

#include <scst/scst_types.h>

namespace scst::passthrough {

// Returns 0 or an errno.
[[nodiscard]] int add_cluster_files(scst_device* device);

}  // namespace scst::passthrough
