// SPDX-License-Identifier: GPL-2.0
// A session's tallies, and their way into the accounts. Only a holder of the topology lock settles or frees one.
#include "core/topology/group.hpp"
#include "core/topology/session.hpp"

namespace scst {

Tally* Session::start_tally(Nexus* nexus) {
  Tally*& tally = slot_of(nexus);
  if (tally != nullptr) {
    settled_tallies_.remove(*tally);
  } else {
    tally = try_make<Tally>(OS_ATOMIC, nexus).release();
    if (tally == nullptr) return nullptr;
  }
  tally->is_settled = false;
  tallies_.push_back(*tally);
  return tally;
}

void Session::count_reset(Nexus& nexus) {
  const Locked locked(lock_);
  if (Tally* const tally = tally_of(&nexus)) tally->counts.count_reset();
}

void Session::settle_statistics() {
  List<Tally> taken;  // commands go on counting in them, and leave their links alone
  {
    const Locked locked(lock_);
    taken.splice_back(tallies_);
  }
  while (Tally* const tally = taken.pop_front()) {
    const Nexus* const nexus = tally->nexus;
    const bool is_mapped = nexus != nullptr && !nexus->is_unmapped() && group_ != nullptr;
    Mapping* const mapping = is_mapped ? group_->luns().find(nexus->lun()) : nullptr;
    const std::array accounts{account_ != nullptr ? account_->account().totals() : nullptr,
                              nexus != nullptr ? nexus->device().account().totals() : nullptr,
                              mapping != nullptr ? mapping->account().totals() : nullptr};
    const Locked locked(lock_);
    for (IoStatistics* const totals : accounts) {
      if (totals != nullptr) totals->add(tally->counts);
    }
    tally->counts.clear();
    tally->is_settled = true;
    settled_tallies_.push_back(*tally);
  }
}

void Session::free_tallies() {
  settle_statistics();
  List<Tally> taken;
  {
    const Locked locked(lock_);
    for (const Tally& tally : settled_tallies_) slot_of(tally.nexus) = nullptr;
    taken.splice_back(settled_tallies_);
  }
  while (Tally* const tally = taken.pop_front()) Destroy{}(tally);
}

}  // namespace scst
