// SPDX-License-Identifier: GPL-2.0
// The code behind the rows of the dispatch table.
#pragma once

#include <cstdint>

#include "handlers/vdisk/sbc/command.hpp"
#include "handlers/vdisk/sbc/disk.hpp"

namespace scst::sbc {

// The sense of a disk without a store, as upstream has it.
inline constexpr uint32_t kNotReadySense = SCST_SENSE_NO_MEDIUM;

enum class Progress : uint8_t {
  kDone,         // well or badly
  kNeedsWorker,  // run it again where it may block
  kPending,      // the operation gives the command back itself
};

// A check may fail the command before any data moves. It must not sleep.
using Check = void(const Disk& disk, Command command);
using Run = Progress(Disk& disk, Command command);

// unit.cpp
Run test_unit_ready, request_sense, read_capacity10, read_capacity16;

// inquiry.cpp
Run inquiry;

// mode_sense.cpp
Run mode_sense6, mode_sense10;

// medium.cpp. The 6-byte CDBs have no options; those of 10, 12 and 16 bytes have the same.
Check check_range, check_transfer;
Run read6, read, write6, write, synchronize_cache, start_stop_unit;

}  // namespace scst::sbc
