// SPDX-License-Identifier: GPL-2.0
#include "targets/iscsi/key_text.hpp"

#include <algorithm>
#include <bit>

namespace scst::iscsi {
namespace {

constexpr size_t kLongestKey = 63;
constexpr std::string_view kNul{"\0", 1};

bool has_prefix(std::string_view text, std::string_view prefix) {
  return equal_ignoring_case(text.substr(0, prefix.size()), prefix);
}

std::span<uint8_t> parse_hex(std::string_view digits, std::span<uint8_t> out) {
  // An odd count of digits has an implied leading zero.
  size_t position = digits.size() % 2;
  if ((position + digits.size()) / 2 > out.size()) return {};
  unsigned byte = 0;
  for (const char letter : digits) {
    if (digit_value(letter) >= 16) return {};
    byte = byte << 4 | digit_value(letter);
    out[position++ / 2] = byte;
  }
  return out.first(position / 2);
}

std::span<uint8_t> parse_base64(std::string_view digits, std::span<uint8_t> out) {
  constexpr std::string_view kAlphabet = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  while (digits.ends_with('=')) digits.remove_suffix(1);
  if (digits.size() % 4 == 1 || digits.size() * 6 / 8 > out.size()) return {};
  size_t length = 0;
  unsigned bits = 0;
  unsigned bit_count = 0;
  for (const char letter : digits) {
    const size_t value = kAlphabet.find(letter);
    if (value == kAlphabet.npos) return {};
    bits = bits << 6 | value;
    bit_count += 6;
    if (bit_count >= 8) out[length++] = bits >> (bit_count -= 8);
  }
  return out.first(length);
}

}  // namespace

bool is_acceptable_name(std::string_view name) {
  if (name.empty() || name.size() > kLongestName || name == "." || name == "..") return false;
  int continuations = 0;
  for (const char letter : name) {
    // In UTF-8 the leading ones of a byte give the length of its sequence, and a single one marks a continuation.
    const int ones = std::countl_one(static_cast<uint8_t>(letter));
    if ((ones == 1) != (continuations > 0) || ones > 4) return false;
    continuations = ones > 1 ? ones - 1 : continuations - ones;
    if (is_control(letter) || letter == ' ' || letter == '/') return false;
  }
  return continuations == 0;
}

std::optional<std::span<uint8_t>> RequestText::extend(size_t length) {
  const size_t start = bytes_.size();
  if (start + length > kCapacity || !bytes_.resize(start + length)) return {};
  return std::span(bytes_.data() + start, length);
}

KeyPair RequestText::Iterator::operator*() const {
  const size_t equals = pair_.find('=');
  return equals != pair_.npos ? KeyPair{pair_.substr(0, equals), pair_.substr(equals + 1)} : KeyPair{};
}

RequestText::Iterator& RequestText::Iterator::operator++() {
  pair_ = take_word(rest_, kNul);
  return *this;
}

bool RequestText::is_well_formed() const {
  for (const auto [key, value] : *this) {
    if (key.empty() || key.size() > kLongestKey || std::any_of(key.begin(), key.end(), is_control)) return false;
  }
  return bytes_.empty() || bytes_[bytes_.size() - 1] == 0;
}

std::optional<std::string_view> RequestText::find(std::string_view wanted) const {
  for (const auto [key, value] : *this) {
    if (key == wanted) return value;
  }
  return {};
}

void ReplyText::put(std::string_view text) {
  for (const char letter : text) failed_ = failed_ || !bytes_.push_back(letter);
}

void ReplyText::add(std::string_view key, std::string_view value) {
  put(key);
  put("=");
  put(value);
  put(kNul);
}

void ReplyText::add_number(std::string_view key, uint64_t value) {
  TextBuffer<24> digits;
  append(&digits, "%llu", static_cast<unsigned long long>(value));
  add(key, digits.view());
}

void ReplyText::add_binary(std::string_view key, std::span<const uint8_t> value) {
  constexpr std::string_view kDigits = "0123456789abcdef";
  put(key);
  put("=0x");
  for (const uint8_t byte : value) {
    put(kDigits.substr(byte >> 4, 1));
    put(kDigits.substr(byte & 15, 1));
  }
  put(kNul);
}

void ReplyText::take(std::span<uint8_t> out) {
  if (out.empty()) return;
  std::copy_n(bytes_.begin(), out.size(), out.begin());
  std::copy(bytes_.begin() + out.size(), bytes_.end(), bytes_.begin());
  for (size_t i = 0; i < out.size(); ++i) bytes_.erase(bytes_.end() - 1);
  if (bytes_.empty()) clear();
}

bool list_contains(std::string_view list, std::string_view value) {
  for (std::string_view word; !(word = take_word(list, ",")).empty();) {
    if (word == value) return true;
  }
  return false;
}

std::optional<uint64_t> parse_key_number(std::string_view text) {
  return has_prefix(text, "0x") ? parse_digits(text.substr(2), 16) : parse_digits(text, 10);
}

std::span<uint8_t> parse_key_binary(std::string_view text, std::span<uint8_t> out) {
  if (has_prefix(text, "0x")) return parse_hex(text.substr(2), out);
  if (has_prefix(text, "0b")) return parse_base64(text.substr(2), out);
  return {};
}

}  // namespace scst::iscsi
