// SPDX-License-Identifier: GPL-2.0
// A session's tallies, and their way into the accounts.
#include "core/topology/group.hpp"
#include "core/topology/session.hpp"

namespace scst {

Tally* Session::start_tally(Nexus* nexus) {
  Tally* const tally = try_make<Tally>(OS_ATOMIC, nexus).release();
  if (tally != nullptr) tallies_.push_back(*tally);
  return tally;
}

void Session::count_reset(Nexus& nexus) {
  const Locked locked(lock_);
  if (Tally* const tally = tally_of(&nexus)) tally->counts.count_reset();
}

// A nexus comes here before it goes, and needs the topology lock for that.
void Session::settle_statistics() {
  List<Tally> taken;
  {
    const Locked locked(lock_);
    for (const Tally& tally : tallies_) (tally.nexus != nullptr ? tally.nexus->tally_ : own_tally_) = nullptr;
    taken.splice_back(tallies_);
  }
  while (const Owned<Tally> tally{taken.pop_front()}) {
    if (account_ != nullptr) account_->account().add(tally->counts);
    const Nexus* const nexus = tally->nexus;
    if (nexus == nullptr) continue;
    nexus->device().account().add(tally->counts);
    Mapping* const mapping = group_ != nullptr && !nexus->is_unmapped() ? group_->luns().find(nexus->lun()) : nullptr;
    if (mapping != nullptr) mapping->account().add(tally->counts);
  }
}

}  // namespace scst
