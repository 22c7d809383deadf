// SPDX-License-Identifier: GPL-2.0
#include "tools/scstadmin/monitor/unicode.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <cstdio>

#include "tools/scstadmin/objects/places.hpp"
#include "tools/scstadmin/text.hpp"

namespace scstadmin {
namespace {

bool continues_character(char byte) { return (static_cast<uint8_t>(byte) & 0xC0) == 0x80; }

// RFC 3629. Zero unless the text begins with a valid character.
size_t character_length(std::string_view text) {
  constexpr std::array<uint32_t, 5> kLeast{0, 0, 0x80, 0x800, 0x10000};
  const auto first = static_cast<uint8_t>(text.front());
  const auto length = static_cast<size_t>(std::countl_one(first));
  if (length == 0) return 1;
  if (length == 1 || length > 4 || length > text.size()) return 0;
  uint32_t code = first & 0x7FU >> length;
  for (const char byte : text.substr(1, length - 1)) {
    if (!continues_character(byte)) return 0;
    code = code << 6 | (static_cast<uint8_t>(byte) & 0x3FU);
  }
  return code >= kLeast[length] && code <= 0x10FFFF && (code < 0xD800 || code > 0xDFFF) ? length : 0;
}

size_t offset_of_column(std::string_view text, size_t column) {
  size_t at = 0;
  for (; column != 0 && at < text.size(); --column) at += character_length(text.substr(at));
  return at;
}

}  // namespace

std::string as_unicode(std::string_view name) {
  std::string text;
  while (!name.empty()) {
    const size_t length = character_length(name);
    std::array<char, 5> escape{};
    if (length == 0) std::snprintf(escape.data(), escape.size(), "\\x%02x", static_cast<uint8_t>(name.front()));
    text.append(name.substr(0, length)).append(escape.data());
    name.remove_prefix(std::max<size_t>(length, 1));
  }
  return printable(text);
}

size_t columns_of(std::string_view text) {
  return text.size() - std::count_if(text.begin(), text.end(), continues_character);
}

std::string fit_to(std::string_view text, size_t columns) {
  const size_t needed = columns_of(text);
  if (needed <= columns) return concat(text, std::string(columns - needed, ' '));
  if (columns == 0) return "";
  const size_t head = columns / 3;
  return concat(text.substr(0, offset_of_column(text, head)), "~",
                text.substr(offset_of_column(text, needed - (columns - head - 1))));
}

}  // namespace scstadmin
