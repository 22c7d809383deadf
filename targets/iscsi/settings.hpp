// SPDX-License-Identifier: GPL-2.0
// The numbers that an administrator sets for a target, and that a login turns into those of a session.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

#include "core/base/text.hpp"

namespace scst::iscsi {

enum Key : uint8_t {
  // Agreed with the initiator (RFC 7143 section 13)
  kInitialR2T,
  kImmediateData,
  kMaxRecvDataSegmentLength,
  kMaxXmitDataSegmentLength,
  kMaxBurstLength,
  kFirstBurstLength,
  kMaxOutstandingR2T,
  kHeaderDigest,
  kDataDigest,
  // Ours alone
  kQueuedCommands,
  kRspTimeout,
  kNopInInterval,
  kNopInTimeout,
  kMaxSessions,
  kPerPortalAcl,
  kAenDisabled,
  kKeyCount,
};
inline constexpr size_t kAgreedKeyCount = kQueuedCommands;

using Settings = std::array<uint32_t, kKeyCount>;

// A digest setting is a set of the first two. A session has exactly one.
enum : uint32_t {
  kDigestNone = 1,
  kDigestCrc32c = 2,
  kCrc32cWrittenFirst = 4,  // only so that the attribute reads back as it was written
};

struct KeyInfo {
  enum Type : uint8_t { kNumber, kBoolean, kDigests };

  const char* name;
  Type type;
  uint32_t preset;
  uint32_t least = 0;
  uint32_t most = 0;
};

inline constexpr uint32_t kLongestSegment = 1 << 20;

inline constexpr std::array<KeyInfo, kKeyCount> kKeys{{
    {"InitialR2T", KeyInfo::kBoolean, 0},
    {"ImmediateData", KeyInfo::kBoolean, 1},
    {"MaxRecvDataSegmentLength", KeyInfo::kNumber, kLongestSegment, 512, kLongestSegment},
    {"MaxXmitDataSegmentLength", KeyInfo::kNumber, kLongestSegment, 512, kLongestSegment},
    {"MaxBurstLength", KeyInfo::kNumber, kLongestSegment, 512, kLongestSegment},
    {"FirstBurstLength", KeyInfo::kNumber, 65536, 512, kLongestSegment},
    {"MaxOutstandingR2T", KeyInfo::kNumber, 32, 1, 65535},
    {"HeaderDigest", KeyInfo::kDigests, kDigestNone},
    {"DataDigest", KeyInfo::kDigests, kDigestNone},
    {"QueuedCommands", KeyInfo::kNumber, 32, 1, 2048},
    {"RspTimeout", KeyInfo::kNumber, 90, 2, 65535},
    {"NopInInterval", KeyInfo::kNumber, 30, 0, 65535},
    {"NopInTimeout", KeyInfo::kNumber, 30, 2, 65535},
    {"MaxSessions", KeyInfo::kNumber, 0, 0, 65535},
    {"per_portal_acl", KeyInfo::kNumber, 0, 0, 1},
    {"aen_disabled", KeyInfo::kNumber, 0, 0, 1},
}};

inline constexpr Settings kPresets = [] {
  Settings settings{};
  for (size_t key = 0; key < kKeyCount; ++key) settings[key] = kKeys[key].preset;
  return settings;
}();

std::optional<uint32_t> parse_boolean(std::string_view text);
// One of the kDigest values, or 0.
uint32_t parse_digest(std::string_view text);

// As an administrator writes a value. Returns 0, or -EINVAL and a reason.
[[nodiscard]] int parse_value(Key key, std::string_view text, uint32_t& value, scst_text* error);
// As both an attribute and a login show it.
void append_value(scst_text* out, Key key, uint32_t value);

}  // namespace scst::iscsi
