// SPDX-License-Identifier: GPL-2.0
// A process has no lock manager but one that its tests make.
#pragma once

#include <atomic>

#include "core/cluster/lock_manager.h"

namespace scst::posix {

inline std::atomic<const os_lock_manager*> lock_manager{nullptr};

}  // namespace scst::posix
