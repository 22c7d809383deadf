// SPDX-License-Identifier: GPL-2.0
// Who has a store or a port, as far as /proc and /sys tell.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

namespace scstadmin {

// Phrases such as "/dev/sdb1 is mounted on /mnt", about a block device and its partitions. None for anything else.
std::vector<std::string> holders_of_store(const std::string& path);

// False if looking at the path takes seconds, as on a file server that has gone.
bool path_answers(const std::string& path);

bool is_same_file(const std::string& one, const std::string& other);

// Phrases such as "tgtd (process 12) listens on it".
std::vector<std::string> holders_of_port(uint16_t port);

}  // namespace scstadmin
