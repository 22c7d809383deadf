// SPDX-License-Identifier: GPL-2.0
#include "core/pr/pr_state.hpp"

namespace scst {

bool PrState::copy_from(const PrState& other) {
  if (!registrants.resize(other.registrants.size())) return false;
  std::copy(other.registrants.begin(), other.registrants.end(), registrants.begin());
  type = other.type;
  persists = other.persists;
  generation = other.generation;
  return true;
}

Registrant* PrState::find(const PortPair& ports) const {
  for (Registrant& registrant : registrants) {
    if (!registrant.removed && registrant.ports.matches(ports)) return &registrant;
  }
  return nullptr;
}

bool PrState::has_registrants() const {
  return std::any_of(registrants.begin(), registrants.end(), [](const Registrant& one) { return !one.removed; });
}

bool PrState::aborts_commands() const {
  return std::any_of(registrants.begin(), registrants.end(), [](const Registrant& one) { return one.loses_commands; });
}

Registrant* PrState::sole_holder() const {
  for (Registrant& registrant : registrants) {
    if (registrant.sole_holder) return &registrant;
  }
  return nullptr;
}

Standing PrState::standing_of(const PortPair* ports) const {
  if (type == PrType::kNone) return has_registrants() ? Standing::kNoReservation : Standing::kNoRegistrations;
  const Registrant* const registrant = ports != nullptr ? find(*ports) : nullptr;
  if (registrant != nullptr && (registrant->sole_holder || admits_registrants(type))) return Standing::kFavoured;
  const bool may_read = type == PrType::kWriteExclusive || type == PrType::kWriteExclusiveRegistrantsOnly ||
                        type == PrType::kWriteExclusiveAllRegistrants;
  return may_read ? Standing::kMayOnlyRead : Standing::kLockedOut;
}

void PrState::settle() {
  registrants.erase_if([](const Registrant& registrant) { return registrant.removed; });
  for (Registrant& registrant : registrants) {
    registrant.loses_commands = false;
    registrant.attention = 0;
  }
}

}  // namespace scst
