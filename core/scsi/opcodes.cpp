// SPDX-License-Identifier: GPL-2.0
#include "core/scsi/opcodes.hpp"

#include <algorithm>
#include <array>

#include "core/base/wire.hpp"

namespace scst {
namespace {

using enum OpcodeInfo::Length;
using enum OpcodeInfo::Flag;

// Above the longest reply, that of REPORT LUNS, so that a generous allocation length costs no memory.
constexpr uint64_t kMaxReplyBytes = 256 << 10;

constexpr OpcodeInfo blocks(unsigned cdb_size, OpcodeInfo::Length kind, uint8_t flags = 0) {
  if (cdb_size == 6) return {kind, flags, {4, 1}, {1, 3}};
  if (cdb_size == 10) return {kind, flags, {7, 2}, {2, 4}};
  if (cdb_size == 12) return {kind, flags, {6, 4}, {2, 4}};
  return {kind, flags, {10, 4}, {2, 8}};
}

constexpr auto kOpcodes = [] {
  constexpr uint8_t kAlwaysAnswered = kSkipsAttention | kIgnoresReservation | kUnqueued;
  std::array<OpcodeInfo, 256> table{};
  const auto bytes = [&](uint8_t code, OpcodeInfo::Length kind, OpcodeInfo::Field length = {}, uint8_t flags = 0) {
    table[code] = {kind, flags, length, {}};
  };

  bytes(0x00, kNoData);  // TEST UNIT READY
  bytes(opcode::kRequestSense, kAllocation, {4, 1}, kSkipsAttention | kIgnoresReservation);
  bytes(opcode::kInquiry, kAllocation, {3, 2}, kAlwaysAnswered);
  bytes(opcode::kModeSelect6, kParameterList, {4, 1});
  bytes(opcode::kReserve6, kNoData, {}, kCoreExecutes);
  bytes(opcode::kRelease6, kNoData, {}, kCoreExecutes | kIgnoresReservation);
  bytes(0x1a, kAllocation, {4, 1});  // MODE SENSE(6)
  bytes(0x1b, kNoData);              // START STOP UNIT
  bytes(opcode::kPreventAllow, kNoData);
  bytes(0x25, kCapacity10, {}, kIgnoresReservation);      // READ CAPACITY(10)
  bytes(0x42, kParameterList, {7, 2}, kWritesMedium);     // UNMAP
  bytes(0x4d, kAllocation, {7, 2}, kIgnoresReservation);  // LOG SENSE
  bytes(opcode::kModeSelect10, kParameterList, {7, 2});
  bytes(opcode::kReserve10, kNoData, {}, kCoreExecutes);
  bytes(opcode::kRelease10, kNoData, {}, kCoreExecutes | kIgnoresReservation);
  bytes(0x5a, kAllocation, {7, 2});   // MODE SENSE(10)
  bytes(0x9e, kAllocation, {10, 4});  // SERVICE ACTION IN(16)
  bytes(opcode::kReportLuns, kAllocation, {6, 4}, kAlwaysAnswered | kCoreExecutes);
  bytes(0xa3, kAllocation, {6, 4}, kIgnoresReservation);  // MAINTENANCE IN

  for (const uint8_t read : {0x08, 0x28, 0xa8, 0x88}) table[read] = blocks(cdb_size_of(read), kReadBlocks);
  // WRITE, then WRITE AND VERIFY
  for (const uint8_t write : {0x0a, 0x2a, 0xaa, 0x8a, 0x2e, 0xae, 0x8e}) {
    table[write] = blocks(cdb_size_of(write), kWriteBlocks, kWritesMedium);
  }
  for (const uint8_t verify : {0x2f, 0xaf, 0x8f}) table[verify] = blocks(cdb_size_of(verify), kVerifyBlocks);
  // SYNCHRONIZE CACHE, then PRE-FETCH
  for (const uint8_t range : {0x35, 0x91, 0x34, 0x90}) table[range] = blocks(cdb_size_of(range), kNoData);
  return table;
}();

constexpr BitField<1, 1, 2> kByteCheck;
constexpr BitField<1, 0, 5> kServiceAction;
constexpr BitField<4, 0, 2> kPrevent;

uint64_t load_field(Cdb cdb, OpcodeInfo::Field field) {
  uint64_t value = 0;
  for (const uint8_t byte : cdb.subspan(field.offset, field.width)) value = value << 8 | byte;
  return value;
}

Transfer decode_block_transfer(Cdb cdb, const OpcodeInfo& info, uint32_t block_size) {
  Transfer transfer{SCST_DATA_NONE, 0, load_field(cdb, info.lba), static_cast<uint32_t>(load_field(cdb, info.length))};
  // SBC-3 5.10: the six-byte forms have a 21-bit address, and take a count of 0 as 256.
  if (info.length.width == 1) {
    transfer.lba &= 0x1fffff;
    if (transfer.blocks == 0) transfer.blocks = 256;
  }
  uint64_t moved = transfer.blocks;
  if (info.length_kind == kVerifyBlocks) {
    const uint8_t byte_check = load(cdb, kByteCheck);
    if (byte_check != 1) moved = byte_check == 3 ? std::min<uint64_t>(moved, 1) : 0;
  }
  if (info.length_kind != kNoData) {
    transfer.direction = info.length_kind == kReadBlocks ? SCST_DATA_READ : SCST_DATA_WRITE;
    transfer.bytes = moved * block_size;
  }
  return transfer;
}

}  // namespace

const OpcodeInfo& describe_opcode(uint8_t opcode) { return kOpcodes[opcode]; }

Transfer decode_transfer(Cdb cdb, uint32_t block_size) {
  const OpcodeInfo& info = kOpcodes[cdb[0]];
  if (info.lba.width != 0) return decode_block_transfer(cdb, info, block_size);
  switch (info.length_kind) {
    case kAllocation:
      return {SCST_DATA_READ, std::min(load_field(cdb, info.length), kMaxReplyBytes)};
    case kParameterList:
      return {SCST_DATA_WRITE, load_field(cdb, info.length)};
    case kCapacity10:
      return {SCST_DATA_READ, 8};
    default:
      return {};
  }
}

// SPC-2 table 10 and SBC-3 table 13.
bool ignores_reservation(Cdb cdb) {
  constexpr uint8_t kServiceActionIn16 = 0x9e;
  constexpr uint8_t kReadCapacity16 = 0x10;
  if (cdb[0] == kServiceActionIn16) return load(cdb, kServiceAction) == kReadCapacity16;
  if (cdb[0] == opcode::kPreventAllow) return load(cdb, kPrevent) == 0;
  return kOpcodes[cdb[0]].has(kIgnoresReservation);
}

}  // namespace scst
