// SPDX-License-Identifier: GPL-2.0
// -service: what scst.service and /etc/init.d/scst do.
#pragma once

#include "tools/scstadmin/operation.hpp"

namespace scstadmin {

bool control_service(const Invocation& run);

}  // namespace scstadmin
