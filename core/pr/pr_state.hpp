// SPDX-License-Identifier: GPL-2.0
// The registrations and the persistent reservation of one device (SPC-4 5.13), as a plain value.
#pragma once

#include <cstdint>

#include "core/base/vector.hpp"
#include "core/pr/standing.hpp"
#include "core/pr/transport_id.hpp"

namespace scst {

// SPC-4 6.15.3.4
enum class PrType : uint8_t {
  kNone = 0,
  kWriteExclusive = 1,
  kExclusiveAccess = 3,
  kWriteExclusiveRegistrantsOnly = 5,
  kExclusiveAccessRegistrantsOnly = 6,
  kWriteExclusiveAllRegistrants = 7,
  kExclusiveAccessAllRegistrants = 8,
};

constexpr bool is_valid(PrType type) {
  return type == PrType::kWriteExclusive || type == PrType::kExclusiveAccess ||
         (type >= PrType::kWriteExclusiveRegistrantsOnly && type <= PrType::kExclusiveAccessAllRegistrants);
}
constexpr bool admits_registrants(PrType type) { return type >= PrType::kWriteExclusiveRegistrantsOnly; }
constexpr bool is_held_by_all(PrType type) { return type >= PrType::kWriteExclusiveAllRegistrants; }

// An I_T nexus, whether or not it is logged in.
struct PortPair {
  TransportId initiator;
  uint16_t target_port = 0;

  bool matches(const PortPair& other) const {
    return target_port == other.target_port && initiator.matches(other.initiator);
  }
};

struct Registrant {
  PortPair ports;
  uint64_t key = 0;
  bool sole_holder = false;

  // What the change under way does to it.
  bool removed = false;
  bool loses_commands = false;
  uint32_t attention = 0;
};

struct PrState {
  static constexpr size_t kMaxRegistrants = 2048;

  [[nodiscard]] bool copy_from(const PrState& other);
  // These two overlook the removed.
  bool has_registrants() const;
  Registrant* find(const PortPair& ports) const;
  bool aborts_commands() const;
  // Null for no reservation, or one that all registrants hold.
  Registrant* sole_holder() const;
  bool is_holder(const Registrant& registrant) const { return registrant.sole_holder || is_held_by_all(type); }
  // `ports` is null for a nexus that cannot register.
  Standing standing_of(const PortPair* ports) const;
  // Drops the removed registrants, and clears the marks of the others.
  void settle();

  Vector<Registrant> registrants;
  PrType type = PrType::kNone;
  bool persists = false;  // APTPL
  uint32_t generation = 0;
};

}  // namespace scst
