// SPDX-License-Identifier: GPL-2.0
// RESERVE and RELEASE (SPC-2 7.16, 7.17, 7.21 and 7.22).
#include "core/base/wire.hpp"
#include "core/scsi/operations.hpp"
#include "core/task/command.hpp"
#include "core/topology/nexus.hpp"

namespace scst {
namespace {

// Extents and third parties are obsolete.
constexpr BitField<1, 0> kExtent;
constexpr BitField<1, 1> kLongId;
constexpr BitField<1, 4> kThirdParty;

// SPC-4 5.13.3: once anyone has registered, these commands do nothing for those whom the persistent reservation
// favours, and conflict for the rest.
bool takes_effect(Command& cmd) {
  if (load(cmd.cdb(), kThirdParty)) cmd.fail_in_cdb(kThirdParty);
  if (load(cmd.cdb(), kLongId)) cmd.fail_in_cdb(kLongId);
  if (load(cmd.cdb(), kExtent)) cmd.fail_in_cdb(kExtent);
  const Standing standing = cmd.nexus()->standing();
  if (standing != Standing::kNoRegistrations && standing != Standing::kFavoured) {
    cmd.fail_with_status(SCST_STATUS_RESERVATION_CONFLICT);
  }
  return standing == Standing::kNoRegistrations && !cmd.has_failed();
}

}  // namespace

Progress reserve(Command& cmd) {
  if (takes_effect(cmd) && !cmd.nexus()->device().reservation().reserve(cmd.session())) {
    cmd.fail_with_status(SCST_STATUS_RESERVATION_CONFLICT);
  }
  return Progress::kDone;
}

Progress release(Command& cmd) {
  if (takes_effect(cmd)) cmd.nexus()->device().reservation().release(cmd.session());
  return Progress::kDone;
}

}  // namespace scst
