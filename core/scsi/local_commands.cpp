// SPDX-License-Identifier: GPL-2.0
#include "core/scsi/local_commands.hpp"

#include <array>

#include "core/base/sg_cursor.hpp"
#include "core/base/wire.hpp"
#include "core/task/command.hpp"
#include "core/topology/device.hpp"
#include "core/topology/nexus.hpp"
#include "core/topology/session.hpp"

namespace scst {
namespace {

template <typename Field>
void refuse(Command& cmd, Field /*field*/) {
  cmd.fail_in_cdb(Field::kOffset, Field::kHighBit);
}

// SPC-4 6.33
void report_luns(Command& cmd) {
  constexpr BeField<2, 1> kSelectReport;
  constexpr BeField<0, 4> kListLength;
  constexpr uint8_t kWellKnownOnly = 1;
  constexpr uint8_t kAll = 2;

  const uint8_t select = load(cmd.cdb(), kSelectReport);
  if (select > kAll) return cmd.fail_in_cdb(kSelectReport.kOffset, -1);

  WireLun header{};
  SgCursor list = cmd.data();
  list.skip(header.size());
  size_t list_length = 0;
  if (select != kWellKnownOnly) {
    cmd.session().report_luns([&](const WireLun& lun) {
      list.write(lun);
      list_length += lun.size();
    });
  }
  store(header, kListLength, list_length);
  cmd.data().write(header);
  cmd.set_response_length(header.size() + list_length);
}

// SPC-4 6.6.2: qualifier 3 and type 1Fh say that no device can be here. Initiators go on to REPORT LUNS.
void inquire_absent_lun(Command& cmd) {
  constexpr BitField<1, 0> kVitalProductData;
  constexpr BeField<2, 1> kPageCode;
  constexpr uint8_t kNoDevice = 0x7f;
  constexpr uint8_t kStandard[] = "\x7f\x00\x06\x12\x1f\x00\x00\x02SCST    No device           ";
  static_assert(sizeof(kStandard) == 36 + 1);

  const uint8_t page = load(cmd.cdb(), kPageCode);
  if (page != 0) return cmd.fail_in_cdb(kPageCode.kOffset, -1);
  if (!load(cmd.cdb(), kVitalProductData)) return cmd.put_data(std::span(kStandard).first<36>());
  cmd.put_data(std::to_array<uint8_t>({kNoDevice, 0, 0, 1, 0}));  // the list of pages holds only itself
}

// SPC-4 6.39
void return_sense(Command& cmd, uint32_t sense) {
  constexpr BitField<1, 0> kDescriptorFormat;
  const auto format = load(cmd.cdb(), kDescriptorFormat) ? SenseData::Format::kDescriptor : SenseData::Format::kFixed;
  cmd.put_data(SenseData(sense, format).bytes());
}

bool return_attention(Command& cmd) {
  const uint32_t attention = cmd.take_attention();
  if (attention != SCST_SENSE_NONE) return_sense(cmd, attention);
  return attention != SCST_SENSE_NONE;
}

// SPC-2 7.16, 7.17, 7.21 and 7.22. Extents and third parties are obsolete, and refused.
void reserve_or_release(Command& cmd, bool reserve) {
  constexpr BitField<1, 0> kExtent;
  constexpr BitField<1, 1> kLongId;
  constexpr BitField<1, 4> kThirdParty;

  if (load(cmd.cdb(), kThirdParty)) return refuse(cmd, kThirdParty);
  if (load(cmd.cdb(), kLongId)) return refuse(cmd, kLongId);
  if (load(cmd.cdb(), kExtent)) return refuse(cmd, kExtent);
  Reservation& reservation = cmd.nexus()->device().reservation();
  if (!reserve) {
    reservation.release(cmd.session());
  } else if (!reservation.reserve(cmd.session())) {
    cmd.fail_with_status(SCST_STATUS_RESERVATION_CONFLICT);
  }
}

}  // namespace

bool is_answered_without_device(const Command& cmd) { return cmd.opcode_info().has(OpcodeInfo::kSkipsAttention); }

bool check_local_conditions(Command& cmd) {
  Nexus* const nexus = cmd.nexus();
  if (nexus == nullptr || cmd.is_internal()) return true;
  if (nexus->is_unmapped() && !is_answered_without_device(cmd)) {
    cmd.fail(SCST_SENSE_LUN_NOT_SUPPORTED);
    return false;
  }
  const bool conflict = nexus->device().reservation().conflicts_with(cmd.session()) && !ignores_reservation(cmd.cdb());
  if (cmd.session().may_have_attention(*nexus) && !cmd.opcode_info().has(OpcodeInfo::kSkipsAttention)) {
    // SAM-5 5.3.3: only the news of a reset goes before a conflict.
    if (const uint32_t attention = cmd.take_attention(conflict); attention != SCST_SENSE_NONE) {
      cmd.fail(attention);
      return false;
    }
  }
  if (conflict) cmd.fail_with_status(SCST_STATUS_RESERVATION_CONFLICT);
  return !conflict;
}

bool execute_locally(Command& cmd) {
  switch (cmd.cdb()[0]) {
    case opcode::kReportLuns:
      report_luns(cmd);
      return true;
    case opcode::kReserve6:
    case opcode::kReserve10:
      reserve_or_release(cmd, true);
      return true;
    case opcode::kRelease6:
    case opcode::kRelease10:
      reserve_or_release(cmd, false);
      return true;
    case opcode::kInquiry:
      if (cmd.nexus() == nullptr) inquire_absent_lun(cmd);
      return cmd.nexus() == nullptr;
    case opcode::kRequestSense:
      if (cmd.nexus() != nullptr) return !cmd.is_internal() && return_attention(cmd);
      return_sense(cmd, SCST_SENSE_LUN_NOT_SUPPORTED);
      return true;
    default:
      return false;
  }
}

}  // namespace scst
