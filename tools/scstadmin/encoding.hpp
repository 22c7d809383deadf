// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "tools/scstadmin/findings.hpp"

namespace scstadmin {

// Turns a file as an editor saved it into text with "\n" line ends and no byte-order mark. UTF-16 and UTF-32 become
// UTF-8. Other bytes pass unchanged, because paths and secrets are bytes to the kernel.
std::optional<std::string> decode_text(std::string_view bytes, Findings& findings);

}  // namespace scstadmin
