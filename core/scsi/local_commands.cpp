// SPDX-License-Identifier: GPL-2.0
#include "core/scsi/local_commands.hpp"

#include <array>

#include "core/base/wire.hpp"
#include "core/task/command.hpp"
#include "core/topology/device.hpp"
#include "core/topology/nexus.hpp"
#include "core/topology/session.hpp"
#include "core/topology/target.hpp"

namespace scst {
namespace {

// SPC-4 6.6.2: qualifier 3 and type 1Fh say that no device can be here. Initiators go on to REPORT LUNS.
void inquire_absent_lun(Command& cmd) {
  constexpr BitField<1, 0> kVitalProductData;
  constexpr BeField<2, 1> kPageCode;
  constexpr uint8_t kNoDevice = 0x7f;
  constexpr uint8_t kStandard[] = "\x7f\x00\x06\x12\x1f\x00\x00\x02SCST    No device           ";
  static_assert(sizeof(kStandard) == 36 + 1);

  if (load(cmd.cdb(), kPageCode) != 0) return cmd.fail_in_cdb(kPageCode);
  if (!load(cmd.cdb(), kVitalProductData)) return cmd.put_data(std::span(kStandard).first<36>());
  cmd.put_data(std::to_array<uint8_t>({kNoDevice, 0, 0, 1, 0}));  // the list of pages holds only itself
}

// SPC-4 6.39
void return_sense(Command& cmd, uint32_t sense) {
  constexpr BitField<1, 0> kDescriptorFormat;
  SenseData data(sense);
  if (load(cmd.cdb(), kDescriptorFormat)) data.make_descriptors();
  cmd.put_data(data.bytes());
}

// PERSISTENT RESERVE commands wait for the cluster themselves.
bool needs_settled_standing(const Command& cmd) {
  return (cmd.exemptions() & OpcodeInfo::kInEveryState) == 0 && cmd.cdb()[0] != opcode::kReserveIn &&
         cmd.cdb()[0] != opcode::kReserveOut;
}

bool conflicts(const Command& cmd, const Nexus& nexus, Standing standing) {
  const Reservation& reservation = nexus.device().reservation();
  if (standing <= Standing::kFavoured && !reservation.is_held()) return false;

  const uint16_t exemptions = cmd.exemptions();
  if (reservation.is_held()) {
    // SPC-2 5.5.1: persistent reservations conflict even for the holder.
    if (cmd.cdb()[0] == opcode::kReserveIn || cmd.cdb()[0] == opcode::kReserveOut) return true;
    if (!reservation.is_held_by(cmd.session()) && (exemptions & OpcodeInfo::kIgnoresReserve) == 0) return true;
  }
  if (standing == Standing::kMayOnlyRead) return (exemptions & OpcodeInfo::kIgnoresWriteExclusive) == 0;
  return standing == Standing::kLockedOut && (exemptions & OpcodeInfo::kIgnoresExclusiveAccess) == 0;
}

// SPC-4 5.15.2.4
uint32_t port_refusal(const Command& cmd, AccessState state) {
  if (state <= AccessState::kNonOptimized) return SCST_SENSE_NONE;
  const uint16_t exemptions = cmd.exemptions();
  const auto unless = [&](OpcodeInfo::Flag flag, uint32_t sense) { return (exemptions & flag) != 0 ? 0 : sense; };
  switch (state) {
    case AccessState::kStandby:
      return unless(OpcodeInfo::kOnStandby, 0x02040b);
    case AccessState::kUnavailable:
      return cmd.cdb()[0] == opcode::kMaintenanceOut ? 0 : unless(OpcodeInfo::kInEveryState, 0x02040c);
    case AccessState::kTransitioning:
      return unless(OpcodeInfo::kInEveryState, 0x02040a);
    default:
      return unless(OpcodeInfo::kInEveryState, 0x020412);
  }
}

uint32_t device_refusal(const Command& cmd, const Nexus& nexus, Standing standing) {
  if (const uint32_t sense = port_refusal(cmd, nexus.port().state)) return sense;
  // Nobody knows who may use the device, so nobody may.
  if (standing == Standing::kUnknown && (cmd.exemptions() & OpcodeInfo::kInEveryState) == 0) {
    return SCST_SENSE_MANUAL_INTERVENTION;
  }
  // Not "offline" or "becoming ready", on which Linux tries for 100 s to start the disk.
  if ((!nexus.device().availability().is_serving() || cmd.session().target().refuses_commands()) &&
      !is_served_offline(cmd)) {
    return SCST_SENSE_MANUAL_INTERVENTION;
  }
  const bool protects = cmd.opcode_info().has(OpcodeInfo::kWritesMedium) && nexus.device().is_protected_by_software();
  return protects ? SCST_SENSE_SOFTWARE_WRITE_PROTECTED : SCST_SENSE_NONE;
}

}  // namespace

bool is_answered_without_device(const Command& cmd) {
  const uint8_t code = cmd.cdb()[0];
  return code == opcode::kInquiry || code == opcode::kRequestSense || code == opcode::kReportLuns;
}

// A cluster must be able to fence a node whatever the state of the disk. And without MODE SENSE, Linux would take it
// for one that needs no flushes.
bool is_served_offline(const Command& cmd) {
  if (cmd.cdb()[0] == opcode::kModeSense6 || cmd.cdb()[0] == opcode::kModeSense10) return true;
  return (cmd.exemptions() & OpcodeInfo::kInEveryState) != 0 || cmd.cdb()[0] == opcode::kReserveIn ||
         cmd.cdb()[0] == opcode::kReserveOut;
}

namespace {

// Each command is checked three times, and for nearly all there is nothing to find.
bool is_undisturbed(Nexus& nexus) {
  Device& device = nexus.device();
  return !nexus.is_unmapped() && nexus.standing() <= Standing::kFavoured && !device.reservation().is_held() &&
         !nexus.session().may_have_attention(nexus) && nexus.port().state <= AccessState::kNonOptimized &&
         device.availability().is_serving() && !nexus.session().target().refuses_commands() &&
         !device.is_protected_by_software();
}

[[gnu::noinline]] bool check_each_condition(Command& cmd) {
  Nexus* const nexus = cmd.nexus();
  if (nexus->is_unmapped() && !is_answered_without_device(cmd)) {
    cmd.fail(SCST_SENSE_LUN_NOT_SUPPORTED);
    return false;
  }
  const Standing standing = nexus->standing();
  if (standing == Standing::kUnsettled && needs_settled_standing(cmd)) {
    cmd.fail_with_status(SCST_STATUS_BUSY);
    return false;
  }
  const bool conflict = conflicts(cmd, *nexus, standing);
  if (cmd.session().may_have_attention(*nexus) && !cmd.opcode_info().has(OpcodeInfo::kSkipsAttention) &&
      !cmd.is_internal()) {
    // SAM-5 5.3.3: only the news of a reset goes before a conflict.
    if (const uint32_t attention = cmd.take_attention(conflict); attention != SCST_SENSE_NONE) {
      cmd.fail(attention);
      return false;
    }
  }
  if (const uint32_t sense = device_refusal(cmd, *nexus, standing); sense != SCST_SENSE_NONE && !conflict) {
    cmd.fail(sense);
    return false;
  }
  if (conflict) cmd.fail_with_status(SCST_STATUS_RESERVATION_CONFLICT);
  return !conflict;
}

}  // namespace

bool check_local_conditions(Command& cmd) {
  return cmd.nexus() == nullptr || is_undisturbed(*cmd.nexus()) || check_each_condition(cmd);
}

bool answer_locally(Command& cmd) {
  const uint8_t code = cmd.cdb()[0];
  if (cmd.nexus() == nullptr) {
    code == opcode::kInquiry ? inquire_absent_lun(cmd) : return_sense(cmd, SCST_SENSE_LUN_NOT_SUPPORTED);
    return true;
  }
  if (code != opcode::kRequestSense || cmd.is_internal()) return false;
  const uint32_t attention = cmd.take_attention();
  if (attention != SCST_SENSE_NONE) return_sense(cmd, attention);
  return attention != SCST_SENSE_NONE;
}

}  // namespace scst
