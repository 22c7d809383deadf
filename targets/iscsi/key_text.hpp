// SPDX-License-Identifier: GPL-2.0
// The text of login and Text PDUs: key=value pairs that each end with a NUL (RFC 7143 section 6.1).
#pragma once

#include <cstdint>
#include <iterator>
#include <optional>
#include <span>
#include <string_view>

#include "core/base/text.hpp"
#include "core/base/vector.hpp"

namespace scst::iscsi {

inline constexpr size_t kLongestName = 223;  // 4.2.7.1

// Whether a name is safe to log, to list in a text reply and to use as a file name: UTF-8 of a legal length, with
// no control character, blank or slash. Real initiators have names that a stricter test would refuse.
bool is_acceptable_name(std::string_view name);

struct KeyPair {
  std::string_view key;
  std::string_view value;
};

// The pairs of one request, which may come in several PDUs.
class RequestText {
 public:
  static constexpr size_t kCapacity = 16 * 1024;

  // Room for the next PDU's data. Nothing when the text would be too long, or without memory.
  std::optional<std::span<uint8_t>> extend(size_t length);
  void clear() { bytes_ = Vector<uint8_t>(); }

  bool is_well_formed() const;
  std::optional<std::string_view> find(std::string_view key) const;

  // Walks the pairs. One that has no "=" has an empty key.
  class Iterator {
   public:
    explicit Iterator(std::string_view text) : rest_(text) { ++*this; }
    KeyPair operator*() const;
    Iterator& operator++();
    bool operator==(std::default_sentinel_t /*end*/) const { return pair_.empty(); }

   private:
    std::string_view rest_;
    std::string_view pair_;
  };
  Iterator begin() const { return Iterator({reinterpret_cast<const char*>(bytes_.data()), bytes_.size()}); }
  static std::default_sentinel_t end() { return {}; }

 private:
  Vector<uint8_t> bytes_;
};

// The pairs of a reply. A failure to grow is remembered, so that it can be checked once.
class ReplyText {
 public:
  void add(std::string_view key, std::string_view value);
  void add_number(std::string_view key, uint64_t value);
  void add_binary(std::string_view key, std::span<const uint8_t> value);

  bool failed() const { return failed_; }
  size_t size() const { return bytes_.size(); }
  // Moves the first bytes to `out`, which must be no longer than size().
  void take(std::span<uint8_t> out);
  void clear() { *this = {}; }

 private:
  void put(std::string_view text);

  Vector<char> bytes_;
  bool failed_ = false;
};

bool list_contains(std::string_view list, std::string_view value);
// Decimal, or hexadecimal after 0x.
std::optional<uint64_t> parse_key_number(std::string_view text);
// Hexadecimal after 0x, or base64 after 0b. Returns the part of `out` that it filled; empty if it is not valid or
// does not fit.
std::span<uint8_t> parse_key_binary(std::string_view text, std::span<uint8_t> out);

}  // namespace scst::iscsi
