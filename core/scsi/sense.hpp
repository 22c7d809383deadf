// SPDX-License-Identifier: GPL-2.0
// Sense data (SPC-4 4.5), from the 0xKKAAQQ values of scst_const.h.
#pragma once

#include <scst/scst_const.h>

#include <array>
#include <cstdint>
#include <span>

namespace scst {

// SAM-5 5.14: these outrank every other unit attention, and a reservation conflict too.
constexpr bool is_reset_attention(uint32_t sense) { return sense >> 8 == SCST_SENSE_POWER_ON_OR_RESET >> 8; }

class SenseData {
 public:
  enum class Format : uint8_t { kFixed, kDescriptor };

  SenseData() {}  // not "= default": every command has one, and need not clear its bytes
  explicit SenseData(uint32_t sense, Format format = Format::kFixed) { set(sense, format); }

  void set(uint32_t sense, Format format = Format::kFixed);
  void copy(std::span<const uint8_t> bytes);
  // These two extend the fixed format.
  void set_information(uint64_t information);
  void set_field_pointer(bool in_cdb, unsigned byte, int bit);

  std::span<const uint8_t> bytes() const { return {bytes_.data(), length_}; }

 private:
  uint8_t length_ = 0;
  std::array<uint8_t, SCST_SENSE_BUFFERSIZE> bytes_;
};

}  // namespace scst
