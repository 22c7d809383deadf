// SPDX-License-Identifier: GPL-2.0
#include "core/scsi/opcodes.hpp"

#include <algorithm>
#include <array>
#include <initializer_list>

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

constexpr auto kOpcodes = [] {
  std::array<OpcodeInfo, 256> table{};
  const auto bytes = [&](uint8_t code, OpcodeInfo::Length kind, OpcodeInfo::Field length, uint16_t flags) {
    table[code] = {kind, flags, length, {}};
  };
  const auto ranges = [&](std::initializer_list<uint8_t> codes, OpcodeInfo::Length kind, uint16_t flags) {
    for (const uint8_t code : codes) table[code] = blocks(cdb_size_of(code), kind, flags);
  };

  // SPC
  bytes(0x00, kNoData, {}, kIgnoresPersistent);  // TEST UNIT READY
  bytes(opcode::kRequestSense, kAllocation, {4, 1}, kAlwaysAnswered | kSkipsAttention);
  bytes(opcode::kInquiry, kAllocation, {3, 2}, kAlwaysAnswered | kSkipsAttention | kUnqueued);
  bytes(opcode::kModeSelect6, kParameterList, {4, 1}, kOnStandby);
  bytes(opcode::kModeSelect10, kParameterList, {7, 2}, kOnStandby);
  bytes(0x1a, kAllocation, {4, 1}, kReads | kOnStandby);           // MODE SENSE(6)
  bytes(0x5a, kAllocation, {7, 2}, kReads | kOnStandby);           // MODE SENSE(10)
  bytes(0x1d, kParameterList, {3, 2}, kOnStandby);                 // SEND DIAGNOSTIC
  bytes(0x4c, kParameterList, {7, 2}, kOnStandby);                 // LOG SELECT
  bytes(0x4d, kAllocation, {7, 2}, kNeverConflicts | kOnStandby);  // LOG SENSE
  bytes(opcode::kPreventAllow, kNoData, {}, 0);
  // These have rules of their own for persistent reservations.
  bytes(opcode::kReserve6, kNoData, {}, kMayBeCores | kIgnoresPersistent);
  bytes(opcode::kReserve10, kNoData, {}, kMayBeCores | kIgnoresPersistent);
  bytes(opcode::kRelease6, kNoData, {}, kMayBeCores | kNeverConflicts);
  bytes(opcode::kRelease10, kNoData, {}, kMayBeCores | kNeverConflicts);
  bytes(opcode::kReserveIn, kAllocation, {7, 2}, kMayBeCores | kIgnoresPersistent | kOnStandby);
  bytes(opcode::kReserveOut, kParameterList, {5, 4}, kMayBeCores | kIgnoresPersistent | kOnStandby);
  bytes(opcode::kExtendedCopy, kParameterList, {10, 4}, kMayBeCores);
  bytes(opcode::kReceiveCopyResults, kAllocation, {10, 4}, kMayBeCores);
  bytes(opcode::kReportLuns, kAllocation, {6, 4}, kMayBeCores | kAlwaysAnswered | kSkipsAttention | kUnqueued);
  bytes(opcode::kMaintenanceIn, kAllocation, {6, 4}, kMayBeCores | kReads);
  bytes(opcode::kMaintenanceOut, kParameterList, {6, 4}, kMayBeCores | kOnStandby);

  // SBC
  bytes(0x04, kFormatList, {}, kWritesMedium);  // FORMAT UNIT
  bytes(opcode::kStartStop, kNoData, {}, 0);
  // READ CAPACITY(10). Linux cannot size a standby path without it.
  bytes(0x25, kCapacity10, {}, kNeverConflicts | kOnStandby);
  bytes(0x37, kAllocation, {7, 2}, kReads);            // READ DEFECT DATA(10)
  bytes(0xb7, kAllocation, {6, 4}, kReads);            // READ DEFECT DATA(12)
  bytes(0x42, kParameterList, {7, 2}, kWritesMedium);  // UNMAP
  bytes(0x48, kParameterList, {7, 2}, kWritesMedium);  // SANITIZE
  bytes(opcode::kServiceActionIn16, kAllocation, {10, 4}, kReads);
  ranges({0x08, 0x28, 0xa8, 0x88}, kReadBlocks, kReads);
  ranges({0x0a, 0x2a, 0xaa, 0x8a}, kWriteBlocks, kWritesMedium);
  ranges({0x2e, 0xae, 0x8e, 0x8b}, kWriteBlocks, kWritesMedium);  // WRITE AND VERIFY, ORWRITE
  ranges({0x2f, 0xaf, 0x8f}, kVerifyBlocks, kReads);
  ranges({0x35, 0x91}, kNoData, 0);                                // SYNCHRONIZE CACHE
  ranges({0x34, 0x90}, kNoData, kReads);                           // PRE-FETCH
  ranges({0x41, 0x93}, kSameBlock, kWritesMedium);                 // WRITE SAME
  ranges({0x53}, kExchangeBlocks, kWritesMedium);                  // XDWRITEREAD(10)
  table[0x89] = {kCompareBlocks, kWritesMedium, {13, 1}, {2, 8}};  // COMPARE AND WRITE
  table[0x9c] = {kWriteBlocks, kWritesMedium, {12, 2}, {2, 8}};    // WRITE ATOMIC(16)

  // MMC
  bytes(0x43, kAllocation, {7, 2}, kReads);                             // READ TOC
  bytes(0x46, kAllocation, {7, 2}, kNeverConflicts | kSkipsAttention);  // GET CONFIGURATION
  bytes(0x4a, kAllocation, {7, 2}, kNeverConflicts | kSkipsAttention);  // GET EVENT STATUS NOTIFICATION
  bytes(0x51, kAllocation, {7, 2}, kReads);                             // READ DISC INFORMATION
  return table;
}();

constexpr BitField<1, 1, 2> kByteCheck;
constexpr BitField<1, 0> kNoDataOutBuffer;
constexpr BitField<1, 4> kFormatData;
constexpr BitField<1, 0, 5> kServiceAction;
constexpr BitField<4, 0, 2> kPrevent;
constexpr BitField<4, 0> kStart;
constexpr BitField<4, 4, 4> kPowerCondition;

uint64_t load_field(Cdb cdb, OpcodeInfo::Field field) {
  uint64_t value = 0;
  for (const uint8_t byte : cdb.subspan(field.offset, field.width)) value = value << 8 | byte;
  return value;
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

}  // namespace

const OpcodeInfo& describe_opcode(uint8_t opcode) { return kOpcodes[opcode]; }

Transfer decode_transfer(Cdb cdb, uint32_t block_size, uint32_t expected_length) {
  const OpcodeInfo& info = kOpcodes[cdb[0]];
  if (info.lba.width != 0) return decode_block_transfer(cdb, info, block_size);
  switch (info.length_kind) {
    case kAllocation:
      return {SCST_DATA_READ, std::min(load_field(cdb, info.length), kMaxReplyBytes)};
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

uint16_t exemptions_of(Cdb cdb) {
  constexpr uint8_t kReadCapacity16 = 0x10;
  constexpr uint8_t kReportPortGroups = 0x0a;
  const uint16_t flags = kOpcodes[cdb[0]].flags;
  switch (cdb[0]) {
    case opcode::kServiceActionIn16:
      return load(cdb, kServiceAction) == kReadCapacity16 ? kNeverConflicts | kOnStandby : flags;
    case opcode::kMaintenanceIn:
      return load(cdb, kServiceAction) == kReportPortGroups ? kAlwaysAnswered : flags;
    case opcode::kPreventAllow:
      return load(cdb, kPrevent) == 0 ? kNeverConflicts : flags;
    case opcode::kStartStop:
      return load(cdb, kStart) && load(cdb, kPowerCondition) == 0 ? kNeverConflicts : flags;
    default:
      return flags;
  }
}

}  // namespace scst
