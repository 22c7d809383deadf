// SPDX-License-Identifier: GPL-2.0
#include "handlers/vdisk/sbc/dispatch.hpp"

#include <array>
#include <cstdint>

#include "handlers/vdisk/sbc/operations.hpp"

namespace scst::sbc {
namespace {

constexpr BeField<0, 1> kOpcode;
constexpr BitField<1, 0, 5> kServiceAction;

constexpr uint8_t kNoAction = 0xff;

enum class Needs : bool { kNothing, kMedium };

struct Operation {
  uint8_t opcode;
  uint8_t service_action;
  Needs needs;
  Check* check;
  Run* run;
};

// The rows of one opcode are adjacent. The core keeps REPORT LUNS, RESERVE and RELEASE to itself.
constexpr auto kOperations = std::to_array<Operation>({
    {0x00, kNoAction, Needs::kMedium, nullptr, test_unit_ready},
    {0x03, kNoAction, Needs::kNothing, nullptr, request_sense},
    {0x08, kNoAction, Needs::kMedium, check_range, read6},
    {0x0a, kNoAction, Needs::kMedium, check_range, write6},
    {0x12, kNoAction, Needs::kNothing, nullptr, inquiry},
    {0x1a, kNoAction, Needs::kNothing, nullptr, mode_sense6},
    {0x1b, kNoAction, Needs::kMedium, nullptr, start_stop_unit},
    {0x25, kNoAction, Needs::kMedium, nullptr, read_capacity10},
    {0x28, kNoAction, Needs::kMedium, check_transfer, read},
    {0x2a, kNoAction, Needs::kMedium, check_transfer, write},
    {0x35, kNoAction, Needs::kMedium, check_range, synchronize_cache},
    {0x5a, kNoAction, Needs::kNothing, nullptr, mode_sense10},
    {0x88, kNoAction, Needs::kMedium, check_transfer, read},
    {0x8a, kNoAction, Needs::kMedium, check_transfer, write},
    {0x91, kNoAction, Needs::kMedium, check_range, synchronize_cache},
    {0x9e, 0x10, Needs::kMedium, nullptr, read_capacity16},
    {0xa8, kNoAction, Needs::kMedium, check_transfer, read},
    {0xaa, kNoAction, Needs::kMedium, check_transfer, write},
});

// By opcode; past the table's end for one that has no row.
constexpr auto kFirstRow = [] {
  std::array<uint8_t, 256> first{};
  first.fill(kOperations.size());
  for (size_t row = kOperations.size(); row-- > 0;) first[kOperations[row].opcode] = row;
  return first;
}();

// Fails the command if there is none.
const Operation* find_operation(Command command) {
  const Cdb cdb = command.cdb();
  const uint8_t opcode = load(cdb, kOpcode);
  for (size_t row = kFirstRow[opcode]; row < kOperations.size() && kOperations[row].opcode == opcode; ++row) {
    const uint8_t action = kOperations[row].service_action;
    if (action == kNoAction || action == load(cdb, kServiceAction)) return &kOperations[row];
  }
  if (kFirstRow[opcode] < kOperations.size()) {
    command.fail_field(kServiceAction);
  } else {
    command.fail(SCST_SENSE_INVALID_OPCODE);
  }
  return nullptr;
}

}  // namespace

int parse(const Disk& disk, scst_cmd* cmd) {
  const Command command(cmd);
  const Operation* operation = find_operation(command);
  if (operation == nullptr) return SCST_CMD_STATE_DEFAULT;
  scst_sbc_generic_parse(cmd);
  if (operation->needs == Needs::kMedium && !disk.ready()) {
    command.fail(kNotReadySense);
  } else if (operation->check != nullptr) {
    operation->check(disk, command);
  }
  return SCST_CMD_STATE_DEFAULT;
}

int exec(Disk& disk, scst_cmd* cmd) {
  const Command command(cmd);
  const Operation* operation = scst_check_local_events(cmd) == 0 ? find_operation(command) : nullptr;
  if (operation != nullptr) {
    const Progress progress = operation->run(disk, command);
    if (progress == Progress::kNeedsWorker) return SCST_EXEC_WOULD_BLOCK;
    if (progress == Progress::kPending) return SCST_EXEC_COMPLETED;
  }
  scst_cmd_done(cmd, SCST_CMD_STATE_DEFAULT, SCST_CONTEXT_SAME);
  return SCST_EXEC_COMPLETED;
}

}  // namespace scst::sbc
