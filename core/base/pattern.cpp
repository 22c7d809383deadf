// SPDX-License-Identifier: GPL-2.0
#include "core/base/pattern.hpp"

#include "core/base/text.hpp"

namespace scst {
namespace {

// Only the latest star ever needs to take more, so this needs no recursion.
bool matches_wildcards(std::string_view pattern, std::string_view name) {
  size_t at = 0;
  size_t after_star = std::string_view::npos;
  size_t star_took_until = 0;
  for (size_t letter = 0; letter < name.size();) {
    if (at < pattern.size() && pattern[at] == '*') {
      after_star = ++at;
      star_took_until = letter;
    } else if (at < pattern.size() && (pattern[at] == '?' || to_lower(pattern[at]) == to_lower(name[letter]))) {
      ++at;
      ++letter;
    } else if (after_star != std::string_view::npos) {
      at = after_star;
      letter = ++star_took_until;
    } else {
      return false;
    }
  }
  return pattern.find_first_not_of('*', at) == std::string_view::npos;
}

}  // namespace

bool matches_pattern(std::string_view pattern, std::string_view name) {
  const size_t mark = pattern.find('!');
  if (mark == std::string_view::npos) return matches_wildcards(pattern, name);
  for (size_t split = 0; split <= name.size(); ++split) {
    if (matches_wildcards(pattern.substr(0, mark), name.substr(0, split)) &&
        !matches_wildcards(pattern.substr(mark + 1), name.substr(split))) {
      return true;
    }
  }
  return false;
}

}  // namespace scst
