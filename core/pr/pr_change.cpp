// SPDX-License-Identifier: GPL-2.0
#include "core/pr/pr_change.hpp"

#include <algorithm>

#include "core/base/wire.hpp"
#include "core/task/command.hpp"

namespace scst {
namespace {

enum Action : uint8_t {
  kRegister,
  kReserve,
  kRelease,
  kClear,
  kPreempt,
  kPreemptAndAbort,
  kRegisterAndIgnore,
  kRegisterAndMove,
};

// The CDB
constexpr BitField<1, 0, 5> kAction;
constexpr BitField<2, 4, 4> kScope;
constexpr BitField<2, 0, 4> kType;

// The parameter list
constexpr size_t kBasicLength = 24;
constexpr BeField<0, 8> kKey;
constexpr BeField<8, 8> kActionKey;
constexpr BitField<20, 3> kSpecifyInitiators;
constexpr BitField<20, 2> kAllTargetPorts;
constexpr BitField<20, 0> kPersist;
constexpr BeField<24, 4> kInitiatorsLength;
constexpr size_t kInitiatorsOffset = 28;

namespace move {
constexpr BitField<17, 1> kUnregister;
constexpr BitField<17, 0> kPersist;
constexpr BeField<18, 2> kTargetPort;
constexpr BeField<20, 4> kInitiatorLength;
}  // namespace move

constexpr uint32_t kInvalidRelease = 0x052604;
constexpr uint32_t kNoRoomToRegister = 0x055504;
constexpr uint32_t kReservationsPreempted = 0x062a03;
constexpr uint32_t kReservationsReleased = 0x062a04;
constexpr uint32_t kRegistrationsPreempted = 0x062a05;

class Change {
 public:
  Change(Command& cmd, std::span<const uint8_t> parameters, const PortPair& sender,
         std::span<const uint16_t> target_ports, PrState& state)
      : cmd_(cmd), parameters_(parameters), sender_(sender), target_ports_(target_ports), state_(state) {}

  void apply();

 private:
  uint64_t action_key() const { return load(parameters_, kActionKey); }
  void conflict() { cmd_.fail_with_status(SCST_STATUS_RESERVATION_CONFLICT); }
  bool check_length();
  PrType requested_type();

  void register_sender();
  void register_listed_initiators();
  template <typename Visit>
  void for_each_target_port(const TransportId& initiator, Visit visit);
  void set_key(const PortPair& ports);
  Registrant* add(const PortPair& ports);
  void unregister(Registrant& registrant);
  void reserve(Registrant& self);
  void release(Registrant& self);
  void clear(Registrant& self);
  void preempt(Registrant& self);
  void move_reservation(Registrant& self);
  void end_reservation();
  void tell_others(const Registrant& self, uint32_t attention);

  Command& cmd_;
  const std::span<const uint8_t> parameters_;
  const PortPair& sender_;
  const std::span<const uint16_t> target_ports_;
  PrState& state_;
  const uint8_t action_ = load(cmd_.cdb(), kAction);
};

void Change::apply() {
  if (!check_length()) return;
  if (action_ != kReserve && action_ != kRelease) ++state_.generation;
  if (action_ == kRegister || action_ == kRegisterAndIgnore) return register_sender();

  Registrant* const self = state_.find(sender_);
  if (self == nullptr || self->key != load(parameters_, kKey)) return conflict();
  switch (action_) {
    case kReserve:
      return reserve(*self);
    case kRelease:
      return release(*self);
    case kClear:
      return clear(*self);
    case kRegisterAndMove:
      return move_reservation(*self);
    default:
      return preempt(*self);
  }
}

bool Change::check_length() {
  const bool lists_initiators = action_ != kRegisterAndMove && load(parameters_, kSpecifyInitiators);
  if (parameters_.size() < kBasicLength ||
      (parameters_.size() > kBasicLength && action_ != kRegisterAndMove && !lists_initiators)) {
    cmd_.fail(SCST_SENSE_PARAMETER_LIST_LENGTH);
  } else if (lists_initiators && action_ != kRegister) {
    cmd_.fail_in_parameters(kSpecifyInitiators);
  }
  return !cmd_.has_failed();
}

// kNone after failing the command.
PrType Change::requested_type() {
  const PrType type{load(cmd_.cdb(), kType)};
  if (load(cmd_.cdb(), kScope) != 0) cmd_.fail_in_cdb(kScope);
  if (!is_valid(type)) cmd_.fail_in_cdb(kType);
  return cmd_.has_failed() ? PrType::kNone : type;
}

template <typename Visit>
void Change::for_each_target_port(const TransportId& initiator, Visit visit) {
  PortPair ports{initiator, sender_.target_port};
  visit(ports);
  if (!load(parameters_, kAllTargetPorts)) return;
  for (const uint16_t port : target_ports_) {
    ports.target_port = port;
    if (port != sender_.target_port && !cmd_.has_failed()) visit(ports);
  }
}

// SPC-4 tables 68 and 69
void Change::register_sender() {
  const bool registered = state_.find(sender_) != nullptr;
  if (!registered && action_ == kRegister && load(parameters_, kKey) != 0) return conflict();
  if (registered && load(parameters_, kSpecifyInitiators)) return cmd_.fail_in_cdb(kAction);
  for_each_target_port(sender_.initiator, [this](const PortPair& ports) { set_key(ports); });
  if (load(parameters_, kSpecifyInitiators) && action_key() != 0) register_listed_initiators();
}

void Change::set_key(const PortPair& ports) {
  Registrant* const registrant = state_.find(ports);
  // A command that registers nobody has no say in this.
  if (registrant != nullptr || action_key() != 0) state_.persists = load(parameters_, kPersist);
  if (registrant == nullptr) {
    if (action_key() != 0) add(ports);
  } else if (action_ == kRegister && registrant->key != load(parameters_, kKey)) {
    conflict();
  } else if (action_key() == 0) {
    unregister(*registrant);
  } else {
    registrant->key = action_key();
  }
}

void Change::register_listed_initiators() {
  if (parameters_.size() < kInitiatorsOffset ||
      parameters_.size() - kInitiatorsOffset < load(parameters_, kInitiatorsLength)) {
    cmd_.fail(SCST_SENSE_PARAMETER_LIST_LENGTH);
    return;
  }
  const size_t end = kInitiatorsOffset + load(parameters_, kInitiatorsLength);
  for (size_t at = kInitiatorsOffset; at < end && !cmd_.has_failed();) {
    const std::optional<TransportId> initiator = TransportId::parse(parameters_.subspan(at, end - at));
    if (!initiator) return cmd_.fail_in_parameters(at, -1);
    // The sender may list itself, but nobody who had registered before.
    if (!initiator->matches(sender_.initiator) || initiator->is_wildcard()) {
      for_each_target_port(*initiator, [&](const PortPair& ports) {
        state_.find(ports) == nullptr ? static_cast<void>(add(ports)) : cmd_.fail_in_parameters(at, -1);
      });
    }
    at += initiator->bytes().size();
  }
}

// Pointers to other registrants do not survive this. Null after failing the command.
Registrant* Change::add(const PortPair& ports) {
  if (state_.registrants.size() >= PrState::kMaxRegistrants || !state_.registrants.make_room()) {
    cmd_.fail(kNoRoomToRegister);
    return nullptr;
  }
  Registrant& added = state_.registrants.emplace_back();
  added.ports = ports;
  added.key = action_key();
  return &added;
}

// SPC-4 5.13.11.3
void Change::unregister(Registrant& registrant) {
  registrant.removed = true;
  if (registrant.sole_holder && admits_registrants(state_.type)) tell_others(registrant, kReservationsReleased);
  if (registrant.sole_holder || !state_.has_registrants()) end_reservation();
}

void Change::end_reservation() {
  if (Registrant* const holder = state_.sole_holder()) holder->sole_holder = false;
  state_.type = PrType::kNone;
}

void Change::tell_others(const Registrant& self, uint32_t attention) {
  for (Registrant& other : state_.registrants) {
    if (&other != &self && !other.removed) other.attention = attention;
  }
}

// SPC-4 5.13.9
void Change::reserve(Registrant& self) {
  const PrType type = requested_type();
  if (type == PrType::kNone) return;
  if (state_.type != PrType::kNone && (state_.type != type || !state_.is_holder(self))) return conflict();
  state_.type = type;
  self.sole_holder = !is_held_by_all(type);
}

// SPC-4 5.13.11.2.2
void Change::release(Registrant& self) {
  if (!state_.is_holder(self)) return;
  if (load(cmd_.cdb(), kScope) != 0 || PrType{load(cmd_.cdb(), kType)} != state_.type) {
    cmd_.fail(kInvalidRelease);
    return;
  }
  if (admits_registrants(state_.type)) tell_others(self, kReservationsReleased);
  end_reservation();
}

// SPC-4 5.13.11.2.7
void Change::clear(Registrant& self) {
  tell_others(self, kReservationsPreempted);
  for (Registrant& registrant : state_.registrants) registrant.removed = true;
  end_reservation();
}

// SPC-4 5.13.11.2.4 to 6
void Change::preempt(Registrant& self) {
  const bool takes_from_all = action_key() == 0;
  if (takes_from_all && !is_held_by_all(state_.type)) return cmd_.fail_in_parameters(kActionKey);
  const Registrant* const holder = state_.sole_holder();
  const bool takes_reservation = takes_from_all || (holder != nullptr && holder->key == action_key());
  const PrType type = takes_reservation ? requested_type() : state_.type;
  if (cmd_.has_failed()) return;

  bool found = takes_reservation;
  for (Registrant& victim : state_.registrants) {
    if (!takes_from_all && victim.key != action_key()) continue;
    found = true;
    victim.loses_commands = action_ == kPreemptAndAbort && !(takes_from_all && &victim == &self);
    if (&victim != &self) {
      victim.removed = true;
      victim.attention = kRegistrationsPreempted;
    }
  }
  if (!found) return conflict();
  if (!takes_reservation) {
    if (self.key == action_key()) unregister(self);
    return;
  }
  if (type != state_.type) tell_others(self, kReservationsReleased);
  end_reservation();
  state_.type = type;
  self.sole_holder = !is_held_by_all(type);
}

// SPC-4 5.13.8
void Change::move_reservation(Registrant& self) {
  if (!self.sole_holder) return conflict();
  if (action_key() == 0) return cmd_.fail_in_parameters(kActionKey);
  const std::span<const uint8_t> rest = parameters_.subspan(kBasicLength);
  if (rest.size() < load(parameters_, move::kInitiatorLength)) {
    cmd_.fail(SCST_SENSE_PARAMETER_LIST_LENGTH);
    return;
  }
  const uint16_t port = load(parameters_, move::kTargetPort);
  if (std::count(target_ports_.begin(), target_ports_.end(), port) == 0) {
    return cmd_.fail_in_parameters(move::kTargetPort);
  }
  const auto initiator = TransportId::parse(rest.first(load(parameters_, move::kInitiatorLength)));
  if (!initiator || initiator->matches(sender_.initiator)) return cmd_.fail_in_parameters(kBasicLength, -1);

  self.sole_holder = false;
  self.removed = load(parameters_, move::kUnregister);
  const PortPair ports{*initiator, port};
  Registrant* successor = state_.find(ports);
  if (successor == nullptr) successor = add(ports);
  if (successor == nullptr) return;
  successor->key = action_key();
  successor->sole_holder = true;
  state_.persists = load(parameters_, move::kPersist);
}

}  // namespace

void apply_reserve_out(Command& cmd, std::span<const uint8_t> parameters, const PortPair& sender,
                       std::span<const uint16_t> target_ports, PrState& state) {
  Change(cmd, parameters, sender, target_ports, state).apply();
}

}  // namespace scst
