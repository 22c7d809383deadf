// SPDX-License-Identifier: GPL-2.0
// What the core knows of each SPC and SBC command: where its CDB keeps the transfer, and which rules spare it.
#pragma once

#include <scst/scst_const.h>

#include <cstdint>
#include <span>

namespace scst {

namespace opcode {
inline constexpr uint8_t kRequestSense = 0x03;
inline constexpr uint8_t kInquiry = 0x12;
inline constexpr uint8_t kModeSelect6 = 0x15;
inline constexpr uint8_t kReserve6 = 0x16;
inline constexpr uint8_t kRelease6 = 0x17;
inline constexpr uint8_t kPreventAllow = 0x1e;
inline constexpr uint8_t kModeSelect10 = 0x55;
inline constexpr uint8_t kReserve10 = 0x56;
inline constexpr uint8_t kRelease10 = 0x57;
inline constexpr uint8_t kReportLuns = 0xa0;
}  // namespace opcode

// Always 16 readable bytes.
using Cdb = std::span<const uint8_t, 16>;

struct OpcodeInfo {
  // What the length field counts.
  enum class Length : uint8_t {
    kUnknownOpcode,
    kNoData,         // blocks, if there is a field, but none move
    kAllocation,     // the most bytes to return
    kParameterList,  // bytes to receive
    kCapacity10,     // no field; 8 bytes return
    kReadBlocks,
    kWriteBlocks,
    kVerifyBlocks,  // BYTCHK says what moves
  };
  enum Flag : uint8_t {
    kSkipsAttention = 1,  // leaves a unit attention pending
    kIgnoresReservation = 2,
    kWritesMedium = 4,
    kUnqueued = 8,  // an implicit HEAD OF QUEUE (SAM-5 8.2) that holds up nothing either
    kCoreExecutes = 16,
  };
  struct Field {
    uint8_t offset = 0;
    uint8_t width = 0;
  };

  bool has(Flag flag) const { return (flags & flag) != 0; }

  Length length_kind = Length::kUnknownOpcode;
  uint8_t flags = 0;
  Field length;
  Field lba;
};

struct Transfer {
  scst_data_direction direction = SCST_DATA_NONE;
  uint64_t bytes = 0;
  uint64_t lba = 0;
  uint32_t blocks = 0;
};

const OpcodeInfo& describe_opcode(uint8_t opcode);
// From the opcode's group (SPC-4 4.2.5.1); 0 for the groups that have no fixed size.
constexpr unsigned cdb_size_of(uint8_t opcode) {
  constexpr uint8_t kSizes[] = {6, 10, 10, 0, 16, 12, 0, 0};
  return kSizes[opcode >> 5];
}
Transfer decode_transfer(Cdb cdb, uint32_t block_size);
bool ignores_reservation(Cdb cdb);

}  // namespace scst
