// SPDX-License-Identifier: GPL-2.0
// The commands that the core executes for every kind of device.
#pragma once

#include <scst/scst_handler.h>

#include <cstdint>
#include <span>

namespace scst {

class Command;

enum class Progress : uint8_t {
  kDone,     // well or badly
  kPending,  // the operation calls Command::operation_done()
};

struct Operation {
  scst_opcode_descriptor descriptor;
  bool (*is_offered)(const Command& cmd);  // null if always
  Progress (*run)(Command& cmd);           // may sleep
  bool serialised;                         // one at a time for a device, where it may wait for files
};

std::span<const Operation> core_operations();
// Null if the command is the handler's, or has just been failed for its service action.
const Operation* find_operation(Command& cmd);

// luns.cpp, reservation.cpp and supported.cpp
Progress report_luns(Command& cmd);
Progress reserve(Command& cmd);
Progress release(Command& cmd);
Progress report_supported_opcodes(Command& cmd);
Progress report_supported_functions(Command& cmd);

}  // namespace scst
