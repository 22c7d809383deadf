// SPDX-License-Identifier: GPL-2.0
#include "targets/iscsi/negotiation.hpp"

#include <algorithm>

namespace scst::iscsi {
namespace {

using login::Outcome;

constexpr uint32_t kLongestLength = (1 << 24) - 1;
constexpr Outcome kRepeated{login::kInitiatorError, "a key is negotiated twice"};

// What holds when neither side speaks.
constexpr std::array<uint32_t, kAgreedKeyCount> kStandardValues{
    1, 1, kDefaultSegmentLength, kDefaultSegmentLength, 262144, 65536, 1, kDigestNone, kDigestNone};

// Keys that have no setting, because we support one value or do not care.
struct FixedKey {
  enum Type : uint8_t { kNumber, kEchoedNumber, kBoolean, kList, kObsolete };

  std::string_view name;
  Type type;
  std::string_view answer;
  uint32_t least = 0;
  uint32_t most = 0;

  std::string_view answer_to(std::string_view offer) const {
    const uint64_t number = parse_key_number(offer).value_or(UINT64_MAX);
    const bool in_range = number >= least && number <= most;
    if (type == kEchoedNumber && in_range) return offer;
    const bool valid = (type == kNumber && in_range) || (type == kBoolean && parse_boolean(offer)) ||
                       (type == kList && list_contains(offer, answer));
    if (!valid) return "Reject";
    // Numbers take the lower of the two values.
    return number == 0 ? "0" : answer;
  }
};

constexpr std::array<FixedKey, 13> kFixedKeys{{
    {"MaxConnections", FixedKey::kNumber, "1", 1, 65535},
    {"DefaultTime2Wait", FixedKey::kEchoedNumber, "", 0, 3600},
    {"DefaultTime2Retain", FixedKey::kNumber, "0", 0, 3600},
    {"ErrorRecoveryLevel", FixedKey::kNumber, "0", 0, 2},
    {"iSCSIProtocolLevel", FixedKey::kNumber, "1", 0, 31},
    {"DataPDUInOrder", FixedKey::kBoolean, "Yes"},
    {"DataSequenceInOrder", FixedKey::kBoolean, "Yes"},
    {"RDMAExtensions", FixedKey::kBoolean, "No"},
    {"TaskReporting", FixedKey::kList, "RFC3720"},
    // 13.26
    {"IFMarker", FixedKey::kBoolean, "No"},
    {"OFMarker", FixedKey::kBoolean, "No"},
    {"IFMarkInt", FixedKey::kObsolete},
    {"OFMarkInt", FixedKey::kObsolete},
}};
static_assert(kAgreedKeyCount + kFixedKeys.size() <= 32);

std::optional<Key> find_setting(std::string_view name) {
  // What the initiator can receive is what we may send. MaxXmitDataSegmentLength itself is no key of the protocol.
  if (name == kKeys[kMaxRecvDataSegmentLength].name) return kMaxXmitDataSegmentLength;
  for (size_t key = 0; key < kAgreedKeyCount; ++key) {
    if (key != kMaxXmitDataSegmentLength && name == kKeys[key].name) return static_cast<Key>(key);
  }
  return {};
}

const FixedKey* find_fixed(std::string_view name) {
  for (const FixedKey& key : kFixedKeys) {
    if (key.name == name) return &key;
  }
  return nullptr;
}

std::optional<uint32_t> parse_within(std::string_view text, uint32_t least, uint32_t most) {
  const std::optional<uint64_t> number = parse_key_number(text);
  if (!number || *number < least || *number > most) return {};
  return *number;
}

void add_value(ReplyText& reply, Key key, uint32_t value) {
  TextBuffer<16> text;
  append_value(&text, key, value);
  reply.add(kKeys[key].name, text.view());
}

}  // namespace

Negotiation::Negotiation(const Settings& limits) : limits_(limits), values_(limits) {
  limits_[kFirstBurstLength] = std::min(limits[kFirstBurstLength], limits[kMaxBurstLength]);
  std::copy(kStandardValues.begin(), kStandardValues.end(), values_.begin());
  values_[kMaxXmitDataSegmentLength] = std::min(kDefaultSegmentLength, limits[kMaxXmitDataSegmentLength]);
}

bool Negotiation::knows(std::string_view key) { return find_setting(key) || find_fixed(key) != nullptr; }

std::optional<uint32_t> Negotiation::parse_segment_length(std::string_view text) {
  return parse_within(text, 512, kLongestLength);
}

// The key's result function. Nothing if the value is not legal, or has nothing in common with ours.
std::optional<uint32_t> Negotiation::combine(Key key, std::string_view value) const {
  const uint32_t ours = limits_[key];
  if (kKeys[key].type == KeyInfo::kDigests) {
    for (std::string_view word; !(word = take_word(value, ",")).empty();) {
      if ((parse_digest(word) & ours) != 0) return parse_digest(word);
    }
    return {};
  }
  const std::optional<uint32_t> theirs = kKeys[key].type == KeyInfo::kBoolean ? parse_boolean(value)
                                         : key == kMaxOutstandingR2T          ? parse_within(value, 1, 65535)
                                                                              : parse_segment_length(value);
  if (!theirs) return {};
  return key == kInitialR2T ? std::max(*theirs, ours) : std::min(*theirs, ours);
}

Outcome Negotiation::take_setting(Key key, std::string_view value, ReplyText& reply) {
  const std::optional<uint32_t> agreed = combine(key, value);
  if (agreed) values_[key] = *agreed;
  if (key == kMaxXmitDataSegmentLength) {
    return agreed ? Outcome{} : Outcome{login::kInitiatorError, "illegal MaxRecvDataSegmentLength"};
  }
  if ((proposed_ & 1U << key) != 0) return {};
  if (agreed) {
    add_value(reply, key, *agreed);
  } else {
    reply.add(kKeys[key].name, "Reject");
  }
  return {};
}

Outcome Negotiation::take(std::string_view key, std::string_view value, ReplyText& reply) {
  const auto heard_before = [this](size_t index) { return (std::exchange(heard_, heard_ | 1U << index) >> index & 1); };
  if (const std::optional<Key> setting = find_setting(key)) {
    return heard_before(*setting) != 0 ? kRepeated : take_setting(*setting, value, reply);
  }
  if (const FixedKey* fixed = find_fixed(key)) {
    if (heard_before(kAgreedKeyCount + (fixed - kFixedKeys.data())) != 0) return kRepeated;
    reply.add(key, fixed->answer_to(value));
  } else if (value != "NotUnderstood") {
    reply.add(key, "NotUnderstood");
  }
  return {};
}

void Negotiation::declare(ReplyText& reply) {
  if (std::exchange(declared_, true)) return;
  values_[kMaxRecvDataSegmentLength] = limits_[kMaxRecvDataSegmentLength];
  add_value(reply, kMaxRecvDataSegmentLength, values_[kMaxRecvDataSegmentLength]);
}

bool Negotiation::permitted(Key key) const {
  if (kKeys[key].type == KeyInfo::kDigests) return (values_[key] & limits_[key]) != 0;
  return key == kInitialR2T ? values_[key] >= limits_[key] : result()[key] <= limits_[key];
}

bool Negotiation::settled() const {
  for (size_t key = 0; key < kAgreedKeyCount; ++key) {
    if (!permitted(static_cast<Key>(key))) return false;
  }
  return true;
}

Outcome Negotiation::propose(ReplyText& reply) {
  for (size_t index = 0; index < kAgreedKeyCount; ++index) {
    const auto key = static_cast<Key>(index);
    if (permitted(key)) continue;
    if (((heard_ | proposed_) & 1U << key) != 0) {
      const bool digest = kKeys[key].type == KeyInfo::kDigests;
      return {login::kInitiatorError,
              digest ? "the target requires a digest" : "the initiator does not agree to the target's limits"};
    }
    proposed_ |= 1U << key;
    add_value(reply, key, limits_[key]);
  }
  return {};
}

Settings Negotiation::result() const {
  Settings result = values_;
  result[kFirstBurstLength] = std::min(result[kFirstBurstLength], result[kMaxBurstLength]);
  return result;
}

}  // namespace scst::iscsi
