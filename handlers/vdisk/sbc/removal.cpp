// SPDX-License-Identifier: GPL-2.0
// START STOP UNIT and PREVENT ALLOW MEDIUM REMOVAL. An ejected medium is out of the initiators' reach, but its store
// stays open, so that they can load it again.
#include "handlers/vdisk/sbc/operations.hpp"
#include "handlers/vdisk/sbc/sense.hpp"

namespace scst::sbc {
namespace {

// SBC-3 5.25
constexpr BitField<3, 0, 4> kPowerModifier;
constexpr BitField<4, 4, 4> kPowerCondition;
constexpr BitField<4, 2> kNoFlush;
constexpr BitField<4, 1> kLoadEject;
constexpr BitField<4, 0> kStart;
enum PowerCondition : uint8_t {
  kAsStartSays = 0,
  kActive = 1,
  kIdle = 2,
  kStandby = 3,
  kUnitControls = 7,
  kForceIdle = 0xa,
  kForceStandby = 0xb,
};

// SBC-3 5.9
constexpr BitField<4, 0, 2> kPrevent;

Progress flush_unless_excused(Disk& disk, Command command) {
  if (load(command.cdb(), kNoFlush) || !disk.ready()) return Progress::kDone;
  return flush_blocks(disk, command, {0, 0});
}

// There is no power to save, so all that a condition does is its flush.
Progress change_power(Disk& disk, Command command) {
  switch (load(command.cdb(), kPowerCondition)) {
    case kStandby:
    case kForceStandby:
      return flush_unless_excused(disk, command);
    case kActive:
    case kIdle:
    case kUnitControls:
    case kForceIdle:
      break;
    default:
      command.fail_field(kPowerCondition);
  }
  return Progress::kDone;
}

Progress load_or_eject(Disk& disk, Command command) {
  const bool loads = load(command.cdb(), kStart);
  if (!disk.traits.removable) {
    command.fail_field(kLoadEject);
  } else if (loads && !disk.is(Disk::kEjected)) {
    // The medium stays where it is, so no prevention applies.
  } else if (disk.removal.prevented()) {
    command.fail(kRemovalPrevented);
  } else if (loads) {
    if (!disk.is(Disk::kStopped)) command.tell_others(SCST_SENSE_MEDIUM_CHANGED);
    disk.clear(Disk::kEjected);
  } else {
    const Progress progress = flush_unless_excused(disk, command);
    if (progress == Progress::kDone && !command.failed()) disk.set(Disk::kEjected);
    return progress;
  }
  return Progress::kDone;
}

}  // namespace

// There is nothing to spin down. Stopping flushes the cache, and the disk stays ready for its other initiators.
Progress start_stop_unit(Disk& disk, Command command) {
  const Cdb cdb = command.cdb();
  if (load(cdb, kPowerCondition) != kAsStartSays) return change_power(disk, command);
  if (load(cdb, kPowerModifier) != 0) {
    command.fail_field(kPowerModifier);
  } else if (load(cdb, kLoadEject)) {
    return load_or_eject(disk, command);
  } else if (!load(cdb, kStart)) {
    return flush_unless_excused(disk, command);
  } else if (const uint32_t sense = disk.refusal(Disk::kNoMedium)) {
    command.fail(sense);
  }
  return Progress::kDone;
}

Progress prevent_allow_medium_removal(Disk& disk, Command command) {
  const uint8_t prevent = load(command.cdb(), kPrevent);
  if (prevent > 1) {
    command.fail_field(kPrevent);
  } else if (prevent == 0) {
    disk.removal.allow(command.nexus());
  } else if (!disk.removal.prevent(command.nexus())) {
    command.fail_busy();
  }
  return Progress::kDone;
}

}  // namespace scst::sbc
