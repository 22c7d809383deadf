// SPDX-License-Identifier: GPL-2.0
#include "tools/scstadmin/encoding.hpp"

#include <algorithm>
#include <array>

#include "tools/scstadmin/text.hpp"

namespace scstadmin {
namespace {

constexpr std::string_view kUtf8Mark = "\xEF\xBB\xBF";
constexpr char32_t kByteOrderMark = 0xFEFF;
constexpr char32_t kHighSurrogates = 0xD800;
constexpr char32_t kLowSurrogates = 0xDC00;
constexpr char32_t kSurrogatesEnd = 0xE000;
constexpr char32_t kLastCodePoint = 0x10FFFF;
constexpr char kDosEndOfFile = '\x1A';

struct WideEncoding {
  std::string_view name;
  size_t width;
  bool big_endian;

  // Removes one code unit from the front of `bytes`, which must hold one.
  char32_t take_unit(std::string_view& bytes) const {
    char32_t unit = 0;
    for (size_t i = 0; i < width; ++i) unit = unit << 8 | static_cast<uint8_t>(bytes[big_endian ? i : width - 1 - i]);
    bytes.remove_prefix(width);
    return unit;
  }

  std::optional<char32_t> take_code_point(std::string_view& bytes) const {
    if (bytes.size() < width) return std::nullopt;
    const char32_t unit = take_unit(bytes);
    if (unit > kLastCodePoint) return std::nullopt;
    if (unit < kHighSurrogates || unit >= kSurrogatesEnd) return unit;
    if (unit >= kLowSurrogates || bytes.size() < width) return std::nullopt;
    const char32_t low = take_unit(bytes);
    if (low < kLowSurrogates || low >= kSurrogatesEnd) return std::nullopt;
    return 0x10000 + ((unit - kHighSurrogates) << 10) + (low - kLowSurrogates);
  }
};

// Widest first: the little-endian UTF-32 mark begins with the UTF-16 one.
constexpr auto kWideEncodings =
    std::to_array<WideEncoding>({{"UTF-32", 4, false}, {"UTF-32", 4, true}, {"UTF-16", 2, false}, {"UTF-16", 2, true}});

// A configuration starts with an ASCII character, so the zero bytes around it tell the encoding even without a mark.
const WideEncoding* detect_wide_encoding(std::string_view bytes) {
  for (const WideEncoding& encoding : kWideEncodings) {
    if (bytes.size() < encoding.width) continue;
    std::string_view front = bytes;
    const char32_t first = encoding.take_unit(front);
    if (first == kByteOrderMark || (first > 0 && first < 0x80)) return &encoding;
  }
  return nullptr;
}

void append_utf8(std::string& text, char32_t code_point) {
  if (code_point < 0x80) {
    text += static_cast<char>(code_point);
    return;
  }
  constexpr std::array<char32_t, 4> kLeadBits = {0, 0xC0, 0xE0, 0xF0};
  size_t trailing = 1;
  if (code_point >= 0x800) ++trailing;
  if (code_point >= 0x10000) ++trailing;
  text += static_cast<char>(kLeadBits[trailing] | code_point >> (6 * trailing));
  while (trailing-- > 0) text += static_cast<char>(0x80 | (code_point >> (6 * trailing) & 0x3F));
}

std::string normalise(std::string_view text) {
  if (text.ends_with(kDosEndOfFile)) text.remove_suffix(1);
  std::string clean;
  clean.reserve(text.size());
  while (!text.empty()) {
    // Files joined with cat have marks at the start of later lines too.
    if ((clean.empty() || clean.back() == '\n') && text.starts_with(kUtf8Mark)) {
      text.remove_prefix(kUtf8Mark.size());
      continue;
    }
    if (text.starts_with("\r\n")) text.remove_prefix(1);
    clean += text.front() == '\r' ? '\n' : text.front();
    text.remove_prefix(1);
  }
  return clean;
}

}  // namespace

std::optional<std::string> decode_text(std::string_view bytes, Findings& findings) {
  const WideEncoding* encoding = detect_wide_encoding(bytes);
  if (encoding == nullptr) return normalise(bytes);

  std::string text;
  while (!bytes.empty()) {
    const std::optional<char32_t> code_point = encoding->take_code_point(bytes);
    if (!code_point) {
      const int line = 1 + static_cast<int>(std::count(text.begin(), text.end(), '\n'));
      findings.error(line, concat("the file starts as ", encoding->name, " but is damaged here; save it as UTF-8"));
      return std::nullopt;
    }
    append_utf8(text, *code_point);
  }
  return normalise(text);
}

}  // namespace scstadmin
