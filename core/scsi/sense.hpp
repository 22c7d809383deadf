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
  SenseData() {}  // not "= default": every command has one, and need not clear its bytes
  explicit SenseData(uint32_t sense) { set(sense); }

  // In the fixed format, which the next three extend.
  void set(uint32_t sense);
  void set_information(uint64_t information);
  void set_field_pointer(bool in_cdb, unsigned byte, int bit);
  void set_copy_failure(unsigned segment, bool at_destination, uint8_t status, std::span<const uint8_t> sense);
  // In any format.
  void copy(std::span<const uint8_t> bytes);
  // From the fixed format; leaves any other alone.
  void make_descriptors();
  // SPC-4 4.5.1: some unit attentions stay fixed whatever D_SENSE says, since they may be the news that it changed.
  bool must_stay_fixed() const;

  uint8_t key() const;
  std::span<const uint8_t> bytes() const { return {bytes_.data(), length_}; }

 private:
  uint8_t length_ = 0;
  bool has_information_ = false;
  uint64_t information_;  // the fixed format has no room for more than 32 bits
  std::array<uint8_t, SCST_SENSE_BUFFERSIZE> bytes_;
};

}  // namespace scst
