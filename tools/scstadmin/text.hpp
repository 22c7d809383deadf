// SPDX-License-Identifier: GPL-2.0
// Small string helpers.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace scstadmin {

template <typename... Parts>
std::string concat(const Parts&... parts) {
  std::string text;
  (text.append(parts), ...);
  return text;
}

std::string to_lower(std::string_view text);
std::string_view trim(std::string_view text);
std::string_view first_line(std::string_view text);

// The non-empty pieces between any of the separators.
std::vector<std::string> split(std::string_view text, std::string_view separators);

// Reads a number as the kernel does: 0x starts a hexadecimal one and 0 an octal one.
std::optional<uint64_t> parse_number(std::string_view text);

// "1 change", "2 changes".
std::string count_of(size_t count, std::string_view noun);

std::string error_text(int error_number);

}  // namespace scstadmin
