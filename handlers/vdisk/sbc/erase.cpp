// SPDX-License-Identifier: GPL-2.0
// FORMAT UNIT and SANITIZE.
#include <array>

#include "handlers/vdisk/sbc/task.hpp"

namespace scst::sbc {
namespace {

// SBC-3 5.3
namespace format {
constexpr BitField<1, 6, 2> kProtectionInformation;  // these three are in the CDB
constexpr BitField<1, 5> kLongList;
constexpr BitField<1, 4> kHasData;
constexpr BitField<0, 0, 3> kProtectionUsage;
constexpr BitField<1, 7> kOptionsValid;
constexpr BitField<1, 3, 4> kOptions;
constexpr BitField<1, 3> kHasPattern;
constexpr BitField<1, 1> kImmediate;
constexpr BeField<2, 2> kShortDefectLength;
constexpr BeField<3, 1> kProtectionInterval;
constexpr BeField<4, 4> kLongDefectLength;
}  // namespace format

// SBC-3 5.24
namespace sanitize {
constexpr BitField<1, 7> kImmediate;  // these five are in the CDB
constexpr BitField<1, 6> kReservedBit;
constexpr BitField<1, 5> kUnrestrictedExit;
constexpr BitField<1, 0, 5> kServiceAction;
constexpr BeField<7, 2> kListLength;
constexpr size_t kFirstReservedByte = 2;
constexpr size_t kHeaderLength = 4;
constexpr BitField<0, 7> kInvert;
constexpr BitField<0, 5, 2> kTest;
constexpr BitField<0, 0, 5> kOverwrites;
constexpr BeField<2, 2> kPatternLength;
}  // namespace sanitize

// Refuses what the disk lacks: protection information, defect lists and initialization patterns.
void take_format_list(Command command, Eraser::Order& order) {
  using namespace format;
  const bool long_list = load(command.cdb(), kLongList);
  std::array<uint8_t, 8> header{};
  if (command.data().read(std::span(header).first(std::min<size_t>(command.buffer_length(), header.size()))) <
      (long_list ? 8U : 4U)) {
    return command.fail(SCST_SENSE_PARAMETER_LIST_LENGTH);
  }
  if (load(header, kProtectionUsage) != 0) command.fail_parameter(kProtectionUsage);
  if (load(header, kHasPattern)) command.fail_parameter(kHasPattern);
  if (!load(header, kOptionsValid) && load(header, kOptions) != 0) command.fail_parameter(kOptions);
  if (!long_list && load(header, kShortDefectLength) != 0) command.fail_parameter(kShortDefectLength);
  if (long_list && load(header, kProtectionInterval) != 0) command.fail_parameter(kProtectionInterval);
  if (long_list && load(header, kLongDefectLength) != 0) command.fail_parameter(kLongDefectLength);
  order.immediate = load(header, kImmediate);
}

void check_sanitize_cdb(const Disk& disk, Command command) {
  using namespace sanitize;
  const Cdb cdb = command.cdb();
  // Whoever sets a bit that we do not know expects something else than we would do, and it cannot be undone.
  if (load(cdb, kReservedBit)) command.fail_field(kReservedBit);
  for (size_t byte = kFirstReservedByte; byte < kListLength.kOffset; ++byte) {
    if (cdb[byte] != 0) command.fail_byte(byte);
  }
  if (load(cdb, kUnrestrictedExit) && disk.eraser.restricted()) command.fail_field(kUnrestrictedExit);
}

Eraser::Order sanitize_order(Cdb cdb) {
  return {.sanitize = true,
          .unrestricted = load(cdb, sanitize::kUnrestrictedExit),
          .immediate = load(cdb, sanitize::kImmediate)};
}

Progress erase(Disk& disk, Command command, const Eraser::Order& order, Buffer& pattern) {
  return !command.failed() && disk.eraser.start(order, pattern, command) ? Progress::kPending : Progress::kDone;
}

}  // namespace

Progress format_unit(Disk& disk, Command command) {
  using namespace format;
  Eraser::Order order;
  if (load(command.cdb(), kProtectionInformation) != 0) command.fail_field(kProtectionInformation);
  if (load(command.cdb(), kHasData)) take_format_list(command, order);
  Buffer none;
  return erase(disk, command, order, none);
}

void check_sanitize(const Disk& disk, Command command) {
  check_sanitize_cdb(disk, command);
  if (load(command.cdb(), sanitize::kListLength) != 0) command.fail_field(sanitize::kListLength);
}

void check_sanitize_overwrite(const Disk& disk, Command command) {
  using namespace sanitize;
  check_sanitize_cdb(disk, command);
  const size_t length = load(command.cdb(), kListLength);
  if (length <= kHeaderLength || length > kHeaderLength + disk.block_size()) command.fail_field(kListLength);
}

Progress sanitize_overwrite(Disk& disk, Command command) {
  using namespace sanitize;
  if (!command.may_block()) return Progress::kNeedsWorker;
  if (command.buffer_length() < load(command.cdb(), kListLength)) {
    command.fail(SCST_SENSE_PARAMETER_LIST_LENGTH);
    return Progress::kDone;
  }
  SgCursor list = command.data();
  std::array<uint8_t, kHeaderLength> header{};
  list.read(header);
  Eraser::Order order = sanitize_order(command.cdb());
  order.overwrites = load(header, kOverwrites);
  order.invert = load(header, kInvert);
  const uint32_t length = load(header, kPatternLength);

  Buffer pattern;
  if (load(header, kTest) != 0) {
    command.fail_parameter(kTest);
  } else if (order.overwrites == 0) {
    command.fail_parameter(kOverwrites);
  } else if (length == 0 || length > command.buffer_length() - kHeaderLength) {
    command.fail_parameter(kPatternLength);
  } else if (!pattern.allocate(disk, UINT64_MAX)) {
    command.fail_busy();
  } else {
    pattern.repeat(list, length, disk.block_size());
  }
  return erase(disk, command, order, pattern);
}

Progress sanitize_block_erase(Disk& disk, Command command) {
  Buffer none;
  return erase(disk, command, sanitize_order(command.cdb()), none);
}

Progress sanitize_exit_failure_mode(Disk& disk, Command command) {
  if (!disk.eraser.exit_failure()) command.fail_field(sanitize::kServiceAction);
  return Progress::kDone;
}

}  // namespace scst::sbc
