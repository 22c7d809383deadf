// SPDX-License-Identifier: GPL-2.0
#include "core/base/text.hpp"

#include <algorithm>

#include "core/base/errno.hpp"

namespace scst {

bool String::assign(std::string_view text, os_alloc_mode mode) {
  Owned<char> copy(static_cast<char*>(os_alloc(text.size() + 1, mode)));
  if (!copy) return false;
  std::copy(text.begin(), text.end(), copy.get());
  text_ = std::move(copy);
  return true;
}

void vappend(scst_text* text, const char* format, va_list args) {
  if (text == nullptr || text->length >= text->capacity) return;
  text->length += os_vformat(text->data + text->length, text->capacity - text->length, format, args);
}

void append(scst_text* text, const char* format, ...) {
  va_list args;
  va_start(args, format);
  vappend(text, format, args);
  va_end(args);
}

void append_printable(scst_text* text, std::string_view name) {
  const size_t start = text->length;
  append(text, "%.*s", SCST_SV(name));
  std::replace_if(text->data + start, text->data + text->length, is_control, '?');
}

int fail(scst_text* error, int code, const char* format, ...) {
  va_list args;
  va_start(args, format);
  vappend(error, format, args);
  va_end(args);
  return code;
}

bool equal_ignoring_case(std::string_view left, std::string_view right) {
  return std::equal(left.begin(), left.end(), right.begin(), right.end(),
                    [](char one, char other) { return to_lower(one) == to_lower(other); });
}

std::string_view trim(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(kBlanks), text.size()));
  return text.substr(0, text.find_last_not_of(kBlanks) + 1);
}

std::string_view take_word(std::string_view& text, std::string_view separators) {
  text.remove_prefix(std::min(text.find_first_not_of(separators), text.size()));
  const std::string_view word = text.substr(0, text.find_first_of(separators));
  text.remove_prefix(word.size());
  return word;
}

std::optional<uint64_t> parse_digits(std::string_view text, unsigned base) {
  if (text.empty()) return {};
  uint64_t value = 0;
  for (const char letter : text) {
    const unsigned digit = digit_value(letter);
    if (digit >= base || __builtin_mul_overflow(value, base, &value) || __builtin_add_overflow(value, digit, &value)) {
      return {};
    }
  }
  return value;
}

std::optional<uint64_t> parse_number(std::string_view text) {
  text = trim(text);
  if (text.starts_with("0x") || text.starts_with("0X")) return parse_digits(text.substr(2), 16);
  return parse_digits(text, text.starts_with('0') ? 8 : 10);
}

int parse_setting(const char* what, std::string_view text, uint64_t least, uint64_t most, uint64_t& value,
                  scst_text* error) {
  const std::optional<uint64_t> number = parse_number(text);
  if (!number || *number < least || *number > most) {
    return fail(error, -EINVAL, "%s must be a number from %llu to %llu, not \"%.*s\"", what,
                static_cast<unsigned long long>(least), static_cast<unsigned long long>(most), SCST_SV(text));
  }
  value = *number;
  return 0;
}

}  // namespace scst
