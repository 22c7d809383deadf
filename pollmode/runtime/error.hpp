// SPDX-License-Identifier: GPL-2.0
// Setting up and tearing down use exceptions. The data path has none.
#pragma once

#include <cerrno>
#include <functional>
#include <stdexcept>
#include <string>

namespace scst::pollmode {

struct Error : std::runtime_error {
  Error(int error_number, const std::string& reason) : std::runtime_error(reason), number(error_number) {}
  int number;
};

// Throws unless `result` is 0 or more.
void require_success(int result, const std::string& what);

// For a function of the library that waits: returns what `body` returns, or a negative errno for sctgt_last_error().
int run_waiting(const std::function<int()>& body, bool needs_cores = true);

}  // namespace scst::pollmode
