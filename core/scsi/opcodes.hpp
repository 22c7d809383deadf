// SPDX-License-Identifier: GPL-2.0
// What the core knows of the commands of each type of device: where a CDB keeps the transfer, and which rules spare it.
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
inline constexpr uint8_t kModeSense6 = 0x1a;
inline constexpr uint8_t kStartStop = 0x1b;
inline constexpr uint8_t kPreventAllow = 0x1e;
inline constexpr uint8_t kModeSelect10 = 0x55;
inline constexpr uint8_t kReserve10 = 0x56;
inline constexpr uint8_t kRelease10 = 0x57;
inline constexpr uint8_t kModeSense10 = 0x5a;
inline constexpr uint8_t kReserveIn = 0x5e;
inline constexpr uint8_t kReserveOut = 0x5f;
inline constexpr uint8_t kVariableLength = 0x7f;
inline constexpr uint8_t kExtendedCopy = 0x83;
inline constexpr uint8_t kReceiveCopyResults = 0x84;
inline constexpr uint8_t kRead16 = 0x88;
inline constexpr uint8_t kWrite16 = 0x8a;
inline constexpr uint8_t kServiceActionIn16 = 0x9e;
inline constexpr uint8_t kReportLuns = 0xa0;
inline constexpr uint8_t kMaintenanceIn = 0xa3;
inline constexpr uint8_t kMaintenanceOut = 0xa4;
}  // namespace opcode

// SPC-4 table 176. A type without a table of its own has the disks'.
namespace device_type {
inline constexpr int kDisk = 0x00;
inline constexpr int kTape = 0x01;
inline constexpr int kProcessor = 0x03;
inline constexpr int kCdDrive = 0x05;
inline constexpr int kOpticalDisk = 0x07;
inline constexpr int kChanger = 0x08;
inline constexpr int kArrayController = 0x0c;
}  // namespace device_type

// Always 16 readable bytes.
using Cdb = std::span<const uint8_t, 16>;

struct OpcodeInfo {
  // What the length field counts.
  enum class Length : uint8_t {
    kUnknownOpcode,
    kNoData,          // blocks, if there is a field, but none move
    kAllocation,      // the most bytes to return
    kLongAllocation,  // the same, of a reply that may be megabytes
    kParameterList,   // bytes to receive
    kCapacity10,      // no field; 8 bytes return
    kFormatList,      // no field; with FMTDATA, whatever the initiator sends
    kAsExpected,      // of a reply whose length depends on the medium
    kReadBlocks,
    kWriteBlocks,
    kVerifyBlocks,    // BYTCHK says what moves
    kSameBlock,       // one block moves, or with NDOB none
    kCompareBlocks,   // twice as many move
    kExchangeBlocks,  // as many move each way
    kTapeRead,        // these three count blocks with FIXED, and otherwise bytes
    kTapeWrite,
    kTapeVerify,    // which move only with BYTCMP
    kBlockLimits,   // no field; 6 bytes return
    kTapePosition,  // an allocation length, for the one form whose size is not fixed
  };
  enum Flag : uint16_t {
    kSkipsAttention = 1 << 0,  // leaves a unit attention pending
    kWritesMedium = 1 << 1,
    kUnqueued = 1 << 2,  // an implicit HEAD OF QUEUE (SAM-5 8.2) that holds up nothing either
    kMayBeCores = 1 << 3,
    // Use exemptions_of() for these, since they may depend on the rest of the CDB.
    kIgnoresReserve = 1 << 4,
    kIgnoresWriteExclusive = 1 << 5,
    kIgnoresExclusiveAccess = 1 << 6,
    kOnStandby = 1 << 7,
    kInEveryState = 1 << 8,
    kTakesLong = 1 << 9,  // minutes or hours, by its nature
  };
  struct Field {
    uint8_t offset = 0;
    uint8_t width = 0;
  };

  bool has(Flag flag) const { return (flags & flag) != 0; }
  // Whether it reads, verifies or changes the medium's data.
  bool uses_medium() const {
    return has(kWritesMedium) || (length_kind >= Length::kReadBlocks && length_kind <= Length::kTapeVerify);
  }

  Length length_kind = Length::kUnknownOpcode;
  uint16_t flags = 0;
  Field length;
  Field lba;
};

struct Transfer {
  scst_data_direction direction = SCST_DATA_NONE;
  uint64_t bytes = 0;
  uint64_t lba = 0;
  uint32_t blocks = 0;
};

const OpcodeInfo& describe_opcode(uint8_t opcode, int type = device_type::kDisk);
// From the opcode's group (SPC-4 4.2.5.1); 0 for the groups that have no fixed size.
constexpr unsigned cdb_size_of(uint8_t opcode) {
  constexpr uint8_t kSizes[] = {6, 10, 10, 0, 16, 12, 0, 0};
  return kSizes[opcode >> 5];
}
Transfer decode_transfer(Cdb cdb, uint32_t block_size, uint32_t expected_length = 0, int type = device_type::kDisk);
uint16_t exemptions_of(Cdb cdb, int type = device_type::kDisk);
// As enum scst_cdb_flags has them.
uint32_t cdb_flags_of(Cdb cdb, int type);

}  // namespace scst
