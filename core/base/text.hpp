// SPDX-License-Identifier: GPL-2.0
// Strings, and the parsing and formatting that configuration needs.
#pragma once

#include <scst/scst_config.h>

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

#include "core/base/memory.hpp"

// The arguments of "%.*s" for a string_view.
#define SCST_SV(view) static_cast<int>((view).size()), (view).data()

namespace scst {

// An owned, NUL-terminated string.
class String {
 public:
  // False without memory, and then the old value stays.
  [[nodiscard]] bool assign(std::string_view text, os_alloc_mode mode = OS_MAY_SLEEP);
  const char* c_str() const { return text_ ? text_.get() : ""; }
  std::string_view view() const { return c_str(); }
  bool empty() const { return *c_str() == '\0'; }

 private:
  Owned<char> text_;
};

void vappend(scst_text* text, const char* format, va_list args) SCST_PRINTF(2, 0);
void append(scst_text* text, const char* format, ...) SCST_PRINTF(2, 3);
// With a question mark for each control character, so that a name stays on its line.
void append_printable(scst_text* text, std::string_view name);
// Gives the reason for a failure, and returns `code`: return fail(error, -EINVAL, "no LUN %u", lun);
[[nodiscard]] int fail(scst_text* error, int code, const char* format, ...) SCST_PRINTF(3, 4);

// A scst_text with its own storage.
template <size_t Capacity>
class TextBuffer : public scst_text, Pinned {
 public:
  TextBuffer() : scst_text{nullptr, Capacity, 0} {
    storage_[0] = '\0';
    data = storage_.data();
  }
  const char* c_str() const { return data; }
  std::string_view view() const { return {data, length}; }

 private:
  std::array<char, Capacity> storage_;
};

constexpr char to_lower(char letter) {
  return letter >= 'A' && letter <= 'Z' ? static_cast<char>(letter + 32) : letter;
}
constexpr bool is_control(char letter) { return static_cast<uint8_t>(letter) < 0x20 || letter == 0x7f; }
bool equal_ignoring_case(std::string_view left, std::string_view right);

inline constexpr std::string_view kBlanks = " \t\r\n";
std::string_view trim(std::string_view text);
// Removes the first word from `text` and returns it; empty if there is none.
std::string_view take_word(std::string_view& text, std::string_view separators = kBlanks);

// The value of a digit up to base 16, or 16.
constexpr unsigned digit_value(char letter) {
  const char lower = to_lower(letter);
  if (lower >= '0' && lower <= '9') return lower - '0';
  return lower >= 'a' && lower <= 'f' ? lower - 'a' + 10 : 16;
}
// Digits of the base and nothing else.
std::optional<uint64_t> parse_digits(std::string_view text, unsigned base);
// As C writes numbers: 0x for hexadecimal, a leading 0 for octal. Blanks around it are ignored.
std::optional<uint64_t> parse_number(std::string_view text);
// parse_number() within a range. Returns 0, or -EINVAL and a reason that names `what`.
[[nodiscard]] int parse_setting(const char* what, std::string_view text, uint64_t least, uint64_t most, uint64_t& value,
                                scst_text* error);
inline bool asks_for_default(std::string_view text) { return trim(text) == SCST_ATTR_DEFAULT; }

}  // namespace scst
