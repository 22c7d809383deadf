// SPDX-License-Identifier: GPL-2.0
// Patterns of initiators and portals. Case is ignored, '*' is any run and '?' any one character, and the first '!'
// inverts the match of all that follows it.
#pragma once

#include <string_view>

namespace scst {

bool matches_pattern(std::string_view pattern, std::string_view name);

}  // namespace scst
