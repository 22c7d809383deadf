// SPDX-License-Identifier: GPL-2.0
// The DPDK form of the seam is this directory, with the files of the posix/ directories that it does not replace.
#pragma once

namespace scst::pollmode {

// These come before the logic starts, and throw.
void create_command_pool(unsigned cores);
void create_page_pool(unsigned megabytes);

inline void create_pools(unsigned megabytes, unsigned cores) {
  create_page_pool(megabytes);
  create_command_pool(cores);
}

}  // namespace scst::pollmode
