// SPDX-License-Identifier: GPL-2.0
// REPORT SUPPORTED OPERATION CODES and TASK MANAGEMENT FUNCTIONS (SPC-4 6.35 and 6.36).
#include <algorithm>

#include "core/base/wire.hpp"
#include "core/scsi/operations.hpp"
#include "core/scsi/reply.hpp"

namespace scst {
namespace {

constexpr BitField<2, 7> kReturnTimeouts;
constexpr BitField<2, 0, 3> kReportingOptions;
constexpr BeField<3, 1> kRequestedOpcode;
constexpr BeField<4, 2> kRequestedAction;

enum Options : uint8_t { kAll, kWithoutAction, kWithAction, kWithActionIfAny };

// No timeout is promised: that is the store's to keep.
constexpr Record<12> kNoTimeouts{0, 0x0a};

// From the tables that dispatch them, so the list cannot go stale.
template <typename Visit>
void for_each_command(Command& cmd, Visit visit) {
  for (unsigned index = 0;; ++index) {
    scst_opcode_descriptor row{};
    const int result = cmd.handler().get_opcode(&cmd, index, &row);
    if (result < 0) break;
    if (result > 0) visit(row);
  }
  for (const Operation& operation : core_operations()) {
    if (operation.is_offered == nullptr || operation.is_offered(cmd)) visit(operation.descriptor);
  }
}

void report_all(Command& cmd, bool timeouts) {
  constexpr BeField<0, 1> kOpcode;
  constexpr BeField<2, 2> kAction;
  constexpr BitField<5, 1> kHasTimeouts;
  constexpr BitField<5, 0> kHasAction;
  constexpr BeField<6, 2> kCdbLength;
  constexpr BeField<0, 4> kListLength;

  Record<4> header{};
  ListReply reply(cmd, header.size());
  for_each_command(cmd, [&](const scst_opcode_descriptor& row) {
    Record<8> entry{};
    store(entry, kOpcode, row.opcode);
    store(entry, kAction, row.service_action);
    store(entry, kHasTimeouts, timeouts ? 1 : 0);
    store(entry, kHasAction, row.has_service_action ? 1 : 0);
    store(entry, kCdbLength, row.cdb_size);
    reply.add(entry);
    if (timeouts) reply.add(kNoTimeouts);
  });
  store(header, kListLength, reply.length());
  reply.finish(header);
}

void report_one(Command& cmd, uint8_t options, bool timeouts) {
  constexpr BitField<1, 7> kHasTimeouts;
  constexpr BitField<1, 0, 3> kSupport;
  constexpr BeField<2, 2> kCdbSize;
  constexpr BitField<1, 0, 5> kActionInCdb;
  constexpr BeField<8, 2> kActionInLongCdb;
  constexpr uint8_t kUnsupported = 1;
  constexpr uint8_t kAsStandard = 3;

  scst_opcode_descriptor found{};
  bool wrong_options = false;
  const uint16_t action = load(cmd.cdb(), kRequestedAction);
  for_each_command(cmd, [&](const scst_opcode_descriptor& row) {
    if (row.opcode != load(cmd.cdb(), kRequestedOpcode)) return;
    wrong_options = options == (row.has_service_action ? kWithoutAction : kWithAction);
    if (options == kWithoutAction || row.service_action == action) found = row;
  });
  if (wrong_options) return cmd.fail_in_cdb(kReportingOptions);

  Record<4> header{};
  ListReply reply(cmd, header.size());
  const std::span<uint8_t> usage(found.usage, std::min<size_t>(found.cdb_size, sizeof(found.usage)));
  store(header, kSupport, usage.empty() ? kUnsupported : kAsStandard);
  if (!usage.empty()) {
    usage[0] = found.opcode;
    if (found.has_service_action) {
      usage.size() > Cdb::extent ? store(usage, kActionInLongCdb, action) : store(usage, kActionInCdb, action);
    }
    store(header, kHasTimeouts, timeouts ? 1 : 0);
    store(header, kCdbSize, usage.size());
    reply.add(usage);
    if (timeouts) reply.add(kNoTimeouts);
  }
  reply.finish(header);
}

}  // namespace

Progress report_supported_opcodes(Command& cmd) {
  const uint8_t options = load(cmd.cdb(), kReportingOptions);
  if (options > kWithActionIfAny) {
    cmd.fail_in_cdb(kReportingOptions);
  } else if (options == kAll) {
    report_all(cmd, load(cmd.cdb(), kReturnTimeouts));
  } else {
    report_one(cmd, options, load(cmd.cdb(), kReturnTimeouts));
  }
  return Progress::kDone;
}

Progress report_supported_functions(Command& cmd) {
  constexpr BitField<2, 7> kExtendedFormat;
  constexpr uint8_t kAbortTask = 0x80;
  constexpr uint8_t kAbortTaskSet = 0x40;
  constexpr uint8_t kClearTaskSet = 0x10;
  constexpr uint8_t kLunReset = 0x08;
  constexpr uint8_t kTargetReset = 0x02;
  constexpr BeField<3, 1> kAdditionalLength;

  Record<16> data{kAbortTask | kAbortTaskSet | kClearTaskSet | kLunReset | kTargetReset};
  const size_t length = load(cmd.cdb(), kExtendedFormat) ? data.size() : 4;
  store(data, kAdditionalLength, length - 4);
  cmd.put_data(std::span(data).first(length));
  return Progress::kDone;
}

}  // namespace scst
