// SPDX-License-Identifier: GPL-2.0
#include "targets/iscsi/settings.hpp"

#include "core/base/errno.hpp"

namespace scst::iscsi {
namespace {

std::optional<uint32_t> parse_digests(std::string_view text) {
  uint32_t digests = 0;
  for (std::string_view word; !(word = take_word(text, ", ")).empty();) {
    if (parse_digest(word) == 0) return {};
    if (digests == kDigestCrc32c && parse_digest(word) == kDigestNone) digests |= kCrc32cWrittenFirst;
    digests |= parse_digest(word);
  }
  return digests != 0 ? std::optional(digests) : std::nullopt;
}

const char* name_digests(uint32_t digests) {
  if (digests == kDigestNone) return "None";
  if (digests == kDigestCrc32c) return "CRC32C";
  return (digests & kCrc32cWrittenFirst) != 0 ? "CRC32C,None" : "None,CRC32C";
}

}  // namespace

std::optional<uint32_t> parse_boolean(std::string_view text) {
  if (text == "Yes") return 1;
  if (text == "No") return 0;
  return {};
}

uint32_t parse_digest(std::string_view text) {
  if (text == "None") return kDigestNone;
  if (text == "CRC32C") return kDigestCrc32c;
  return 0;
}

int parse_value(Key key, std::string_view text, uint32_t& value, scst_text* error) {
  const KeyInfo& info = kKeys[key];
  if (asks_for_default(text)) {
    value = info.preset;
    return 0;
  }
  if (info.type == KeyInfo::kNumber) {
    uint64_t number = 0;
    const int result = parse_setting(info.name, text, info.least, info.most, number, error);
    value = number;
    return result;
  }
  const bool boolean = info.type == KeyInfo::kBoolean;
  const std::optional<uint32_t> parsed = boolean ? parse_boolean(trim(text)) : parse_digests(trim(text));
  if (!parsed) {
    return fail(error, -EINVAL, "%s must be %s, not \"%.*s\"", info.name,
                boolean ? "Yes or No" : "None, CRC32C or both with a comma between", SCST_SV(text));
  }
  value = *parsed;
  return 0;
}

void append_value(scst_text* out, Key key, uint32_t value) {
  switch (kKeys[key].type) {
    case KeyInfo::kNumber:
      return append(out, "%u", value);
    case KeyInfo::kBoolean:
      return append(out, "%s", value != 0 ? "Yes" : "No");
    case KeyInfo::kDigests:
      return append(out, "%s", name_digests(value));
  }
}

}  // namespace scst::iscsi
