// SPDX-License-Identifier: GPL-2.0
#include "core/scsi/sense.hpp"

#include <algorithm>

#include "core/base/wire.hpp"

namespace scst {
namespace {

constexpr BitField<0, 0, 7> kResponseCode;
constexpr BeField<7, 1> kAdditionalLength;
constexpr uint8_t kHeaderLength = 8;

namespace fixed {
constexpr uint8_t kCurrent = 0x70;
constexpr uint8_t kLength = 18;
constexpr BitField<0, 7> kValid;
constexpr BitField<2, 0, 4> kKey;
constexpr BeField<3, 4> kInformation;
constexpr BeField<8, 4> kCommandSpecific;
constexpr BeField<8, 1> kSourceStatusOffset;
constexpr BeField<9, 1> kDestinationStatusOffset;
constexpr BeField<10, 2> kSegment;
constexpr BeField<12, 2> kCodeAndQualifier;
constexpr BeField<15, 3> kKeySpecific;
constexpr BitField<15, 7> kKeySpecificValid;
constexpr BitField<15, 6> kInCdb;
constexpr BitField<15, 3> kBitPointerValid;
constexpr BitField<15, 0, 3> kBitPointer;
constexpr BeField<16, 2> kFieldPointer;
}  // namespace fixed

namespace descriptor {
constexpr uint8_t kCurrent = 0x72;
constexpr BitField<1, 0, 4> kKey;
constexpr BeField<1, 3> kKeyCodeAndQualifier;
// Of each descriptor
constexpr BeField<0, 1> kType;
constexpr BeField<1, 1> kLength;
constexpr BitField<2, 7> kValid;
constexpr BeField<4, 8> kValue;
constexpr BeField<4, 3> kKeySpecific;
enum Type : uint8_t { kInformationType, kCommandSpecificType, kKeySpecificType };
}  // namespace descriptor

uint32_t code_of(std::span<const uint8_t> bytes) {
  return load(bytes, fixed::kKey) << 16 | load(bytes, fixed::kCodeAndQualifier);
}

}  // namespace

void SenseData::set(uint32_t sense) {
  length_ = fixed::kLength;
  has_information_ = false;
  std::fill_n(bytes_.begin(), length_, 0);
  store(bytes_, kResponseCode, fixed::kCurrent);
  store(bytes_, kAdditionalLength, length_ - kHeaderLength);
  store(bytes_, fixed::kKey, sense >> 16);
  store(bytes_, fixed::kCodeAndQualifier, sense);
}

void SenseData::copy(std::span<const uint8_t> bytes) {
  length_ = std::min(bytes.size(), bytes_.size());
  std::copy_n(bytes.begin(), length_, bytes_.begin());
  has_information_ = load(bytes, fixed::kValid);
  information_ = load(bytes, fixed::kInformation);
}

void SenseData::set_information(uint64_t information) {
  has_information_ = true;
  information_ = information;
  if (information > UINT32_MAX) return;
  store(bytes_, fixed::kValid, 1);
  store(bytes_, fixed::kInformation, information);
}

void SenseData::set_field_pointer(bool in_cdb, unsigned byte, int bit) {
  if (byte > UINT16_MAX) return;
  store(bytes_, fixed::kKeySpecificValid, 1);
  store(bytes_, fixed::kInCdb, in_cdb ? 1 : 0);
  store(bytes_, fixed::kBitPointerValid, bit >= 0 ? 1 : 0);
  store(bytes_, fixed::kBitPointer, std::max(bit, 0));
  store(bytes_, fixed::kFieldPointer, byte);
}

// SPC-4 5.17.7.4: the status and sense of the device that failed follow ours.
void SenseData::set_copy_failure(unsigned segment, bool at_destination, uint8_t status,
                                 std::span<const uint8_t> sense) {
  store(bytes_, fixed::kSegment, segment);
  at_destination ? store(bytes_, fixed::kDestinationStatusOffset, length_)
                 : store(bytes_, fixed::kSourceStatusOffset, length_);
  bytes_[length_++] = status;
  const size_t kept = std::min(sense.size(), bytes_.size() - length_);
  std::copy_n(sense.begin(), kept, bytes_.begin() + length_);
  length_ += kept;
  store(bytes_, kAdditionalLength, length_ - kHeaderLength);
}

uint8_t SenseData::key() const {
  if (length_ < 3) return 0;
  return load(bytes_, kResponseCode) >= descriptor::kCurrent ? load(bytes_, descriptor::kKey)
                                                             : load(bytes_, fixed::kKey);
}

bool SenseData::must_stay_fixed() const {
  const uint32_t sense = code_of(bytes());
  return is_reset_attention(sense) || sense == SCST_SENSE_MODE_PARAMETERS_CHANGED;
}

void SenseData::make_descriptors() {
  if (length_ < fixed::kLength || load(bytes_, kResponseCode) != fixed::kCurrent) return;
  const uint32_t sense = code_of(bytes());
  // Longer sense keeps offsets into itself there, which the descriptors cannot follow.
  const uint32_t command_specific =
      length_ == fixed::kLength ? load(bytes_, fixed::kCommandSpecific) : load(bytes_, fixed::kSegment);
  const uint32_t key_specific = load(bytes_, fixed::kKeySpecificValid) ? load(bytes_, fixed::kKeySpecific) : 0;

  bytes_.fill(0);
  length_ = kHeaderLength;
  const auto add = [this](descriptor::Type type, uint8_t size) {
    const std::span<uint8_t> added = std::span(bytes_).subspan(length_, size);
    store(added, descriptor::kType, type);
    store(added, descriptor::kLength, size - 2);
    length_ += size;
    return added;
  };
  if (has_information_) {
    const std::span<uint8_t> added = add(descriptor::kInformationType, 12);
    store(added, descriptor::kValid, 1);
    store(added, descriptor::kValue, information_);
  }
  if (command_specific != 0) store(add(descriptor::kCommandSpecificType, 12), descriptor::kValue, command_specific);
  if (key_specific != 0) store(add(descriptor::kKeySpecificType, 8), descriptor::kKeySpecific, key_specific);
  store(bytes_, kResponseCode, descriptor::kCurrent);
  store(bytes_, descriptor::kKeyCodeAndQualifier, sense);
  store(bytes_, kAdditionalLength, length_ - kHeaderLength);
}

}  // namespace scst
