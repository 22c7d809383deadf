// SPDX-License-Identifier: GPL-2.0
#include "core/scsi/opcodes.hpp"

#include <algorithm>
#include <array>
#include <bit>
#include <initializer_list>

#include "core/base/hot_path.hpp"
#include "core/base/wire.hpp"

namespace scst {
namespace {

using enum OpcodeInfo::Length;
using enum OpcodeInfo::Flag;

// Above the longest reply, that of REPORT LUNS, so that a generous allocation length costs no memory.
constexpr uint64_t kMaxReplyBytes = 256 << 10;

// SPC-2 table 10, SPC-4 table 66 and SBC-3 table 13. A command without these conflicts with every reservation.
constexpr uint16_t kReads = kIgnoresWriteExclusive;
constexpr uint16_t kIgnoresPersistent = kIgnoresWriteExclusive | kIgnoresExclusiveAccess;
constexpr uint16_t kNeverConflicts = kIgnoresReserve | kIgnoresPersistent;
constexpr uint16_t kAlwaysAnswered = kNeverConflicts | kOnStandby | kInEveryState;

constexpr OpcodeInfo blocks(unsigned cdb_size, OpcodeInfo::Length kind, uint16_t flags) {
  if (cdb_size == 6) return {kind, flags, {4, 1}, {1, 3}};
  if (cdb_size == 10) return {kind, flags, {7, 2}, {2, 4}};
  if (cdb_size == 12) return {kind, flags, {6, 4}, {2, 4}};
  return {kind, flags, {10, 4}, {2, 8}};
}

struct Table : std::array<OpcodeInfo, 256> {
  constexpr void bytes(uint8_t code, OpcodeInfo::Length kind, OpcodeInfo::Field length, uint16_t flags) {
    (*this)[code] = {kind, flags, length, {}};
  }
  constexpr void ranges(std::initializer_list<uint8_t> codes, OpcodeInfo::Length kind, uint16_t flags) {
    for (const uint8_t code : codes) (*this)[code] = blocks(cdb_size_of(code), kind, flags);
  }
};

constexpr Table kPrimaryCommands = [] {
  Table table{};
  table.bytes(0x00, kNoData, {}, kIgnoresPersistent);  // TEST UNIT READY
  table.bytes(opcode::kRequestSense, kAllocation, {4, 1}, kAlwaysAnswered | kSkipsAttention);
  table.bytes(opcode::kInquiry, kAllocation, {3, 2}, kAlwaysAnswered | kSkipsAttention | kUnqueued);
  table.bytes(opcode::kModeSelect6, kParameterList, {4, 1}, kOnStandby);
  table.bytes(opcode::kModeSelect10, kParameterList, {7, 2}, kOnStandby);
  table.bytes(0x1a, kAllocation, {4, 1}, kReads | kOnStandby);           // MODE SENSE(6)
  table.bytes(0x5a, kAllocation, {7, 2}, kReads | kOnStandby);           // MODE SENSE(10)
  table.bytes(0x1d, kParameterList, {3, 2}, kOnStandby);                 // SEND DIAGNOSTIC
  table.bytes(0x4c, kParameterList, {7, 2}, kOnStandby);                 // LOG SELECT
  table.bytes(0x4d, kAllocation, {7, 2}, kNeverConflicts | kOnStandby);  // LOG SENSE
  table.bytes(opcode::kPreventAllow, kNoData, {}, 0);
  // These have rules of their own for persistent reservations.
  table.bytes(opcode::kReserve6, kNoData, {}, kMayBeCores | kIgnoresPersistent);
  table.bytes(opcode::kReserve10, kNoData, {}, kMayBeCores | kIgnoresPersistent);
  table.bytes(opcode::kRelease6, kNoData, {}, kMayBeCores | kNeverConflicts);
  table.bytes(opcode::kRelease10, kNoData, {}, kMayBeCores | kNeverConflicts);
  table.bytes(opcode::kReserveIn, kAllocation, {7, 2}, kMayBeCores | kIgnoresPersistent | kOnStandby);
  table.bytes(opcode::kReserveOut, kParameterList, {5, 4}, kMayBeCores | kIgnoresPersistent | kOnStandby);
  table.bytes(opcode::kExtendedCopy, kParameterList, {10, 4}, kMayBeCores);
  table.bytes(opcode::kReceiveCopyResults, kAllocation, {10, 4}, kMayBeCores);
  table.bytes(opcode::kReportLuns, kAllocation, {6, 4}, kMayBeCores | kAlwaysAnswered | kSkipsAttention | kUnqueued);
  table.bytes(opcode::kMaintenanceIn, kAllocation, {6, 4}, kMayBeCores | kReads);
  table.bytes(opcode::kMaintenanceOut, kParameterList, {6, 4}, kMayBeCores | kOnStandby);
  table.bytes(0x1c, kAllocation, {3, 2}, kReads | kOnStandby);  // RECEIVE DIAGNOSTIC RESULTS
  table.bytes(0x3b, kParameterList, {6, 3}, 0);                 // WRITE BUFFER
  table.bytes(0x3c, kLongAllocation, {6, 3}, kReads);           // READ BUFFER
  table.bytes(0x8c, kAllocation, {10, 4}, kReads);              // READ ATTRIBUTE
  table.bytes(0x8d, kParameterList, {10, 4}, kWritesMedium);    // WRITE ATTRIBUTE
  return table;
}();

constexpr Table kBlockCommands = [] {
  Table table = kPrimaryCommands;
  table.bytes(0x04, kFormatList, {}, kWritesMedium | kTakesLong);  // FORMAT UNIT
  table.bytes(opcode::kStartStop, kNoData, {}, 0);
  // READ CAPACITY(10). Linux cannot size a standby path without it.
  table.bytes(0x25, kCapacity10, {}, kNeverConflicts | kOnStandby);
  table.bytes(0x37, kAllocation, {7, 2}, kReads);                         // READ DEFECT DATA(10)
  table.bytes(0xb7, kAllocation, {6, 4}, kReads);                         // READ DEFECT DATA(12)
  table.bytes(0x42, kParameterList, {7, 2}, kWritesMedium);               // UNMAP
  table.bytes(0x48, kParameterList, {7, 2}, kWritesMedium | kTakesLong);  // SANITIZE
  table.bytes(opcode::kServiceActionIn16, kAllocation, {10, 4}, kReads);
  table.ranges({0x08, 0x28, 0xa8, 0x88}, kReadBlocks, kReads);
  table.ranges({0x0a, 0x2a, 0xaa, 0x8a}, kWriteBlocks, kWritesMedium);
  table.ranges({0x2e, 0xae, 0x8e, 0x8b}, kWriteBlocks, kWritesMedium);  // WRITE AND VERIFY, ORWRITE
  table.ranges({0x2f, 0xaf, 0x8f}, kVerifyBlocks, kReads);
  table.ranges({0x35, 0x91}, kNoData, 0);                          // SYNCHRONIZE CACHE
  table.ranges({0x34, 0x90}, kNoData, kReads);                     // PRE-FETCH
  table.ranges({0x41, 0x93}, kSameBlock, kWritesMedium);           // WRITE SAME
  table.ranges({0x53}, kExchangeBlocks, kWritesMedium);            // XDWRITEREAD(10)
  table[0x89] = {kCompareBlocks, kWritesMedium, {13, 1}, {2, 8}};  // COMPARE AND WRITE
  table[0x9c] = {kWriteBlocks, kWritesMedium, {12, 2}, {2, 8}};    // WRITE ATOMIC(16)
  return table;
}();

// MMC-6. It gives some of SBC's codes another meaning.
constexpr Table kCdCommands = [] {
  Table table = kBlockCommands;
  for (const uint8_t code : {0x2b, 0x45, 0x47, 0x48, 0x4b, 0x4e, 0xa5, 0xa6, 0xa7, 0xba, 0xbb})
    table.bytes(code, kNoData, {}, 0);  // seeking, playing, loading and speed
  for (const uint8_t code : {0x53, 0x58, 0x5b, 0xa1})
    table.bytes(code, kNoData, {}, kWritesMedium | kTakesLong);  // RESERVE, REPAIR and CLOSE TRACK; BLANK
  table.bytes(0x35, kNoData, {}, kTakesLong);                    // SYNCHRONIZE CACHE, which may write a lead-out
  for (const uint8_t code : {0x23, 0x42, 0x44, 0x52, 0x5c})
    table.bytes(code, kAllocation, {7, 2}, kReads);  // reports on formats, sub-channels, tracks and the buffer
  table.bytes(0xad, kAllocation, {8, 2}, kReads);    // READ DISC STRUCTURE
  table.bytes(0xbd, kAllocation, {8, 2}, kReads);    // MECHANISM STATUS
  for (const uint8_t code : {0xac, 0xb9, 0xbe})
    table.bytes(code, kAsExpected, {}, kReads);                               // GET PERFORMANCE, READ CD MSF, READ CD
  table.bytes(0xb6, kParameterList, {9, 2}, 0);                               // SET STREAMING
  table.bytes(0x43, kAllocation, {7, 2}, kReads);                             // READ TOC
  table.bytes(0x46, kAllocation, {7, 2}, kNeverConflicts | kSkipsAttention);  // GET CONFIGURATION
  table.bytes(0x4a, kAllocation, {7, 2}, kNeverConflicts | kSkipsAttention);  // GET EVENT STATUS NOTIFICATION
  table.bytes(0x51, kAllocation, {7, 2}, kReads);                             // READ DISC INFORMATION
  return table;
}();

// SSC-4
constexpr Table kTapeCommands = [] {
  Table table = kPrimaryCommands;
  table.bytes(0x01, kNoData, {}, kReads | kTakesLong);                    // REWIND
  table.bytes(0x04, kParameterList, {3, 2}, kWritesMedium | kTakesLong);  // FORMAT MEDIUM
  table.bytes(0x05, kBlockLimits, {}, kNeverConflicts);
  table.bytes(0x08, kTapeRead, {2, 3}, kReads);
  table.bytes(0x0a, kTapeWrite, {2, 3}, kWritesMedium);
  table.bytes(0x0b, kNoData, {}, kWritesMedium | kTakesLong);  // SET CAPACITY
  table.bytes(0x0f, kTapeRead, {2, 3}, kReads);                // READ REVERSE(6)
  table.bytes(0x10, kNoData, {}, kWritesMedium);               // WRITE FILEMARKS(6)
  table.bytes(0x11, kNoData, {}, kReads | kTakesLong);         // SPACE(6)
  table.bytes(0x13, kTapeVerify, {2, 3}, kReads);
  table.bytes(0x14, kTapeRead, {2, 3}, 0);                     // RECOVER BUFFERED DATA
  table.bytes(0x19, kNoData, {}, kWritesMedium | kTakesLong);  // ERASE(6)
  table.bytes(0x1b, kNoData, {}, kTakesLong);                  // LOAD UNLOAD
  table.bytes(0x2b, kNoData, {}, kReads | kTakesLong);         // LOCATE(10)
  table.bytes(0x34, kTapePosition, {7, 2}, kReads);
  table.bytes(0x44, kAllocation, {7, 2}, kNeverConflicts);  // REPORT DENSITY SUPPORT
  table.bytes(0x80, kNoData, {}, kWritesMedium);            // WRITE FILEMARKS(16)
  table.bytes(0x81, kTapeRead, {12, 3}, kReads);            // READ REVERSE(16)
  table.bytes(opcode::kRead16, kTapeRead, {12, 3}, kReads);
  table.bytes(opcode::kWrite16, kTapeWrite, {12, 3}, kWritesMedium);
  table.bytes(0x8f, kTapeVerify, {12, 3}, kReads);
  table.bytes(0x91, kParameterList, {12, 2}, kReads | kTakesLong);  // SPACE(16)
  table.bytes(0x92, kNoData, {}, kReads | kTakesLong);              // LOCATE(16)
  table.bytes(0x93, kNoData, {}, kWritesMedium | kTakesLong);       // ERASE(16)
  return table;
}();

// SMC-3
constexpr Table kChangerCommands = [] {
  Table table = kPrimaryCommands;
  for (const uint8_t code : {0x07, 0x37, 0xe7})
    table.bytes(code, kNoData, {}, kTakesLong);                     // INITIALIZE ELEMENT STATUS
  table.bytes(0x1b, kNoData, {}, 0);                                // OPEN/CLOSE IMPORT/EXPORT ELEMENT
  table.bytes(0x2b, kNoData, {}, kTakesLong);                       // POSITION TO ELEMENT
  table.bytes(0x44, kAllocation, {7, 2}, kNeverConflicts);          // REPORT VOLUME TYPES SUPPORTED
  table.bytes(0xa5, kNoData, {}, kTakesLong);                       // MOVE MEDIUM
  table.bytes(0xa6, kNoData, {}, kTakesLong);                       // EXCHANGE MEDIUM
  table.bytes(0xb5, kLongAllocation, {7, 3}, 0);                    // REQUEST VOLUME ELEMENT ADDRESS
  table.bytes(0xb6, kParameterList, {8, 2}, 0);                     // SEND VOLUME TAG
  table.bytes(0xb8, kLongAllocation, {7, 3}, kReads | kTakesLong);  // READ ELEMENT STATUS
  return table;
}();

constexpr BitField<1, 0> kFixed;
constexpr BitField<1, 1> kByteCompare;
constexpr BitField<1, 1, 2> kByteCheck;
constexpr BitField<1, 0> kNoDataOutBuffer;
constexpr BitField<1, 4> kFormatData;
constexpr BitField<1, 0, 5> kServiceAction;
constexpr BitField<4, 0, 2> kPrevent;
constexpr BitField<4, 0> kStart;
constexpr BitField<4, 4, 4> kPowerCondition;

uint64_t load_field(Cdb cdb, OpcodeInfo::Field field) {
  if (field.width == 0) return 0;
  // One load of eight bytes, which begins early if the field is near the end.
  const unsigned start = std::min<unsigned>(field.offset, Cdb::extent - 8);
  uint64_t word = 0;
  __builtin_memcpy(&word, &cdb[start], sizeof(word));
  if constexpr (std::endian::native == std::endian::little) word = __builtin_bswap64(word);
  return word << 8 * (field.offset - start) >> (64 - 8 * field.width);
}

uint64_t blocks_moved(Cdb cdb, OpcodeInfo::Length kind, uint64_t count) {
  switch (kind) {
    case kNoData:
      return 0;
    case kVerifyBlocks:
      if (load(cdb, kByteCheck) == 3) return std::min<uint64_t>(count, 1);
      return load(cdb, kByteCheck) == 1 ? count : 0;
    case kSameBlock:
      return cdb_size_of(cdb[0]) == 16 && load(cdb, kNoDataOutBuffer) ? 0 : 1;
    case kCompareBlocks:
      return 2 * count;
    default:
      return count;
  }
}

Transfer decode_block_transfer(Cdb cdb, const OpcodeInfo& info, uint32_t block_size) {
  Transfer transfer{SCST_DATA_WRITE, 0, load_field(cdb, info.lba), static_cast<uint32_t>(load_field(cdb, info.length))};
  // SBC-3 5.10: the six-byte forms have a 21-bit address, and take a count of 0 as 256.
  if (info.lba.width == 3) {
    transfer.lba &= 0x1fffff;
    if (transfer.blocks == 0) transfer.blocks = 256;
  }
  transfer.bytes = blocks_moved(cdb, info.length_kind, transfer.blocks) * block_size;
  if (info.length_kind == kReadBlocks) transfer.direction = SCST_DATA_READ;
  if (info.length_kind == kNoData) transfer.direction = SCST_DATA_NONE;
  if (info.length_kind == kExchangeBlocks) transfer.direction = SCST_DATA_BIDI;
  return transfer;
}

Transfer decode_tape_transfer(Cdb cdb, const OpcodeInfo& info, uint32_t block_size) {
  if (info.length_kind == kTapeVerify && !load(cdb, kByteCompare)) return {};
  return {info.length_kind == kTapeRead ? SCST_DATA_READ : SCST_DATA_WRITE,
          load_field(cdb, info.length) * (load(cdb, kFixed) ? block_size : 1)};
}

// SSC-4 7.6
uint64_t position_bytes(Cdb cdb, const OpcodeInfo& info) {
  constexpr uint8_t kLongForm = 6;
  const uint8_t form = load(cdb, kServiceAction);
  if (form <= 1) return 20;
  return form == kLongForm ? 32 : load_field(cdb, info.length);
}

}  // namespace

const OpcodeInfo& describe_opcode(uint8_t opcode, int type) {
  switch (type) {
    case device_type::kTape:
      return kTapeCommands[opcode];
    case device_type::kCdDrive:
      return kCdCommands[opcode];
    case device_type::kChanger:
      return kChangerCommands[opcode];
    case device_type::kProcessor:
    case device_type::kArrayController:
      return kPrimaryCommands[opcode];
    default:
      return kBlockCommands[opcode];
  }
}

HOT_PATH Transfer decode_transfer(Cdb cdb, uint32_t block_size, uint32_t expected_length, int type) {
  const OpcodeInfo& info = describe_opcode(cdb[0], type);
  if (info.lba.width != 0) return decode_block_transfer(cdb, info, block_size);
  switch (info.length_kind) {
    case kAllocation:
      return {SCST_DATA_READ, std::min(load_field(cdb, info.length), kMaxReplyBytes)};
    case kLongAllocation:
      return {SCST_DATA_READ, load_field(cdb, info.length)};
    case kTapeRead:
    case kTapeWrite:
    case kTapeVerify:
      return decode_tape_transfer(cdb, info, block_size);
    case kAsExpected:
      return {SCST_DATA_READ, expected_length};
    case kBlockLimits:
      return {SCST_DATA_READ, 6};
    case kTapePosition:
      return {SCST_DATA_READ, position_bytes(cdb, info)};
    case kParameterList:
      return {SCST_DATA_WRITE, load_field(cdb, info.length)};
    case kCapacity10:
      return {SCST_DATA_READ, 8};
    case kFormatList:
      return {SCST_DATA_WRITE, load(cdb, kFormatData) ? expected_length : 0};
    default:
      return {};
  }
}

uint16_t exemptions_of(Cdb cdb, int type) {
  constexpr uint8_t kReadCapacity16 = 0x10;
  constexpr uint8_t kReportPortGroups = 0x0a;
  const uint16_t flags = describe_opcode(cdb[0], type).flags;
  switch (cdb[0]) {
    case opcode::kServiceActionIn16:
      return load(cdb, kServiceAction) == kReadCapacity16 ? kNeverConflicts | kOnStandby : flags;
    case opcode::kMaintenanceIn:
      return load(cdb, kServiceAction) == kReportPortGroups ? kAlwaysAnswered : flags;
    case opcode::kPreventAllow:
      return load(cdb, kPrevent) == 0 ? kNeverConflicts : flags;
    case opcode::kStartStop:
      if (type == device_type::kTape || type == device_type::kChanger) return flags;
      return load(cdb, kStart) && load(cdb, kPowerCondition) == 0 ? kNeverConflicts : flags;
    default:
      return flags;
  }
}

uint32_t cdb_flags_of(Cdb cdb, int type) {
  const OpcodeInfo& info = describe_opcode(cdb[0], type);
  if (info.length_kind == kUnknownOpcode) return SCST_LBA_NOT_VALID;
  const uint16_t exemptions = exemptions_of(cdb, type);
  const bool is_tape_data = info.length_kind >= kTapeRead && info.length_kind <= kTapeVerify;
  const auto flag = [](bool holds, scst_cdb_flags bit) { return holds ? uint32_t{bit} : 0; };
  return SCST_INFO_VALID | flag(info.lba.width == 0, SCST_LBA_NOT_VALID) |
         flag(info.lba.width != 0 || is_tape_data, SCST_TRANSFER_LEN_TYPE_FIXED) |
         flag(info.has(kSkipsAttention), SCST_SMALL_TIMEOUT) | flag(info.has(kTakesLong), SCST_LONG_TIMEOUT) |
         flag(info.has(kUnqueued), SCST_IMPLICIT_HQ) | flag(info.has(kSkipsAttention), SCST_SKIP_UA) |
         flag(info.has(kWritesMedium), SCST_WRITE_MEDIUM) |
         flag(info.has(kMayBeCores) || cdb[0] == opcode::kRequestSense, SCST_LOCAL_CMD) |
         flag((exemptions & kIgnoresReserve) != 0, SCST_REG_RESERVE_ALLOWED) |
         flag((exemptions & kIgnoresWriteExclusive) != 0, SCST_WRITE_EXCL_ALLOWED) |
         flag((exemptions & kIgnoresExclusiveAccess) != 0, SCST_EXCL_ACCESS_ALLOWED) |
         flag(info.length_kind == kCompareBlocks, SCST_SCSI_ATOMIC);
}

}  // namespace scst
