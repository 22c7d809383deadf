// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <stdexcept>

namespace scstadmin {

// Ends the run with exit code 1. The text is a whole message for the user.
class Failure : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace scstadmin
