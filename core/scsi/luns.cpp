// SPDX-License-Identifier: GPL-2.0
// REPORT LUNS (SPC-4 6.33).
#include "core/base/wire.hpp"
#include "core/scsi/operations.hpp"
#include "core/scsi/reply.hpp"
#include "core/topology/session.hpp"

namespace scst {

Progress report_luns(Command& cmd) {
  constexpr BeField<2, 1> kSelectReport;
  constexpr BeField<0, 4> kListLength;
  constexpr uint8_t kWellKnownOnly = 1;
  constexpr uint8_t kAll = 2;

  const uint8_t select = load(cmd.cdb(), kSelectReport);
  if (select > kAll) {
    cmd.fail_in_cdb(kSelectReport);
    return Progress::kDone;
  }
  Record<8> header{};
  ListReply reply(cmd, header.size());
  if (select != kWellKnownOnly) cmd.session().report_luns([&](const WireLun& lun) { reply.add(lun); });
  store(header, kListLength, reply.length());
  reply.finish(header);
  return Progress::kDone;
}

}  // namespace scst
