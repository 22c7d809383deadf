// SPDX-License-Identifier: GPL-2.0
// RESERVE and RELEASE (SPC-2 7.16, 7.17, 7.21 and 7.22).
#include "core/base/wire.hpp"
#include "core/cluster/unit_record.hpp"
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
bool takes_effect(Command& cmd, Standing standing) {
  if (load(cmd.cdb(), kThirdParty)) cmd.fail_in_cdb(kThirdParty);
  if (load(cmd.cdb(), kLongId)) cmd.fail_in_cdb(kLongId);
  if (load(cmd.cdb(), kExtent)) cmd.fail_in_cdb(kExtent);
  if (standing != Standing::kNoRegistrations && standing != Standing::kFavoured) {
    cmd.fail_with_status(SCST_STATUS_RESERVATION_CONFLICT);
  }
  return standing == Standing::kNoRegistrations && !cmd.has_failed();
}

class ReserveChange final : cluster::Proposal {
 public:
  ReserveChange(Command& cmd, bool reserves) : Proposal(cmd), reserves_(reserves) {}

  Progress run() {
    cmd_.nexus()->device().cluster().change(cmd_, *this, [this] {
      if (takes_effect(cmd_, cmd_.nexus()->standing())) reserves_ ? take() : reservation_.release(cmd_.session());
    });
    return Progress::kDone;
  }

 private:
  void take() {
    if (!reservation_.reserve(cmd_.session())) cmd_.fail_with_status(SCST_STATUS_RESERVATION_CONFLICT);
  }

  bool prepare(cluster::UnitRecord& record, uint64_t member) override {
    const std::optional<PortPair> ports = ports_of(cmd_.session());
    if (!takes_effect(cmd_, record.persistent.standing_of(ports ? &*ports : nullptr))) return false;
    if (reservation_.is_held_by(cmd_.session()) == reserves_) return false;
    if (reserves_ && reservation_.is_held()) cmd_.fail_with_status(SCST_STATUS_RESERVATION_CONFLICT);
    record.reserver = reserves_ ? member : 0;
    return !cmd_.has_failed();
  }

  void granted() override {
    if (reserves_ && !cmd_.is_aborted()) take();
  }

  const bool reserves_;
  Reservation& reservation_ = cmd_.nexus()->device().reservation();
};

}  // namespace

Progress reserve(Command& cmd) { return ReserveChange(cmd, true).run(); }
Progress release(Command& cmd) { return ReserveChange(cmd, false).run(); }

}  // namespace scst
