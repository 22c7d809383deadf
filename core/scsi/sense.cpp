// SPDX-License-Identifier: GPL-2.0
#include "core/scsi/sense.hpp"

#include <algorithm>

#include "core/base/wire.hpp"

namespace scst {
namespace {

constexpr BitField<0, 0, 7> kResponseCode;
constexpr BeField<7, 1> kAdditionalLength;

namespace fixed {
constexpr uint8_t kCurrent = 0x70;
constexpr uint8_t kLength = 18;
constexpr BitField<0, 7> kValid;
constexpr BitField<2, 0, 4> kKey;
constexpr BeField<3, 4> kInformation;
constexpr BeField<12, 2> kCodeAndQualifier;
constexpr BitField<15, 7> kSpecificValid;
constexpr BitField<15, 6> kInCdb;
constexpr BitField<15, 3> kBitPointerValid;
constexpr BitField<15, 0, 3> kBitPointer;
constexpr BeField<16, 2> kFieldPointer;
}  // namespace fixed

namespace descriptor {
constexpr uint8_t kCurrent = 0x72;
constexpr uint8_t kLength = 8;
constexpr BeField<1, 3> kKeyCodeAndQualifier;
}  // namespace descriptor

}  // namespace

void SenseData::set(uint32_t sense, Format format) {
  length_ = format == Format::kFixed ? fixed::kLength : descriptor::kLength;
  std::fill_n(bytes_.begin(), length_, 0);
  store(bytes_, kAdditionalLength, length_ - descriptor::kLength);
  if (format == Format::kFixed) {
    store(bytes_, kResponseCode, fixed::kCurrent);
    store(bytes_, fixed::kKey, sense >> 16);
    store(bytes_, fixed::kCodeAndQualifier, sense);
  } else {
    store(bytes_, kResponseCode, descriptor::kCurrent);
    store(bytes_, descriptor::kKeyCodeAndQualifier, sense);
  }
}

void SenseData::copy(std::span<const uint8_t> bytes) {
  length_ = std::min(bytes.size(), bytes_.size());
  std::copy_n(bytes.begin(), length_, bytes_.begin());
}

void SenseData::set_information(uint64_t information) {
  if (information > UINT32_MAX) return;
  store(bytes_, fixed::kValid, 1);
  store(bytes_, fixed::kInformation, information);
}

void SenseData::set_field_pointer(bool in_cdb, unsigned byte, int bit) {
  if (byte > UINT16_MAX) return;
  store(bytes_, fixed::kSpecificValid, 1);
  store(bytes_, fixed::kInCdb, in_cdb ? 1 : 0);
  store(bytes_, fixed::kBitPointerValid, bit >= 0 ? 1 : 0);
  store(bytes_, fixed::kBitPointer, std::max(bit, 0));
  store(bytes_, fixed::kFieldPointer, byte);
}

}  // namespace scst
