// SPDX-License-Identifier: GPL-2.0
#include "core/pr/pr_commands.hpp"

#include <algorithm>

#include "core/base/wire.hpp"
#include "core/pr/pr_change.hpp"
#include "core/scsi/reply.hpp"
#include "core/task/mgmt_command.hpp"

namespace scst {
namespace {

enum InAction : uint8_t { kReadKeys, kReadReservation, kReportCapabilities, kReadFullStatus };

constexpr BitField<1, 0, 5> kAction;
constexpr BeField<0, 4> kGeneration;
constexpr BeField<4, 4> kAdditionalLength;
constexpr BeField<0, 8> kKey;
constexpr BeField<13, 1> kScopeAndType;

// Room for as many initiators as can register.
constexpr size_t kMaxParameters = 512 << 10;

void add_keys(const PrState& state, ListReply& reply) {
  for (const Registrant& registrant : state.registrants) {
    Record<8> entry{};
    store(entry, kKey, registrant.key);
    reply.add(entry);
  }
}

void add_reservation(const PrState& state, ListReply& reply) {
  if (state.type == PrType::kNone) return;
  Record<16> entry{};
  if (const Registrant* const holder = state.sole_holder()) store(entry, kKey, holder->key);
  store(entry, kScopeAndType, static_cast<uint8_t>(state.type));
  reply.add(entry);
}

void add_full_status(const PrState& state, ListReply& reply) {
  constexpr BitField<12, 0> kIsHolder;
  constexpr BeField<18, 2> kTargetPort;
  constexpr BeField<20, 4> kInitiatorLength;
  for (const Registrant& registrant : state.registrants) {
    Record<24> entry{};
    store(entry, kKey, registrant.key);
    if (state.is_holder(registrant)) {
      store(entry, kIsHolder, 1);
      store(entry, kScopeAndType, static_cast<uint8_t>(state.type));
    }
    store(entry, kTargetPort, registrant.ports.target_port);
    store(entry, kInitiatorLength, registrant.ports.initiator.bytes().size());
    reply.add(entry);
    reply.add(registrant.ports.initiator.bytes());
  }
}

Record<8> capabilities(const PrState& state) {
  constexpr BeField<0, 2> kLength;
  constexpr BitField<2, 4> kCompatibleReserve;
  constexpr BitField<2, 3> kCanSpecifyInitiators;
  constexpr BitField<2, 2> kCanUseAllPorts;
  constexpr BitField<2, 0> kCanPersist;
  constexpr BitField<3, 7> kTypeMaskValid;
  constexpr BitField<3, 4, 3> kAllowCommands;
  constexpr BitField<3, 0> kPersists;
  constexpr BeField<4, 2> kTypeMask;
  constexpr uint8_t kReportsPassWriteExclusive = 3;
  constexpr uint16_t kAllSixTypes = 0xea01;

  Record<8> data{};
  store(data, kLength, data.size());
  store(data, kCompatibleReserve, 1);
  store(data, kCanSpecifyInitiators, 1);
  store(data, kCanUseAllPorts, 1);
  store(data, kCanPersist, 1);
  store(data, kTypeMaskValid, 1);
  store(data, kAllowCommands, kReportsPassWriteExclusive);
  store(data, kPersists, state.persists ? 1 : 0);
  store(data, kTypeMask, kAllSixTypes);
  return data;
}

// Leaves `next` with the new state, or fails the command.
void prepare(Command& cmd, PrState& next) {
  Device& device = cmd.nexus()->device();
  const std::optional<PortPair> sender = ports_of(cmd.session());
  Vector<uint8_t> parameters;
  Vector<uint16_t> target_ports;
  if (!sender) {
    cmd.fail(SCST_SENSE_INTERNAL_FAILURE);
  } else if (cmd.buffer_length() > kMaxParameters) {
    cmd.fail(SCST_SENSE_PARAMETER_LIST_LENGTH);
  } else if (!parameters.resize(cmd.buffer_length()) || !next.copy_from(device.persistent().state()) ||
             !device.list_target_ports(target_ports)) {
    cmd.fail_with_status(SCST_STATUS_BUSY);
  } else {
    cmd.data().read(parameters);
    apply_reserve_out(cmd, parameters, *sender, target_ports, next);
  }
}

}  // namespace

Progress persistent_reserve_in(Command& cmd) {
  const PrState& state = cmd.nexus()->device().persistent().state();
  const uint8_t action = load(cmd.cdb(), kAction);
  if (action == kReportCapabilities) {
    cmd.put_data(capabilities(state));
    return Progress::kDone;
  }
  Record<8> header{};
  ListReply reply(cmd, header.size());
  if (action == kReadKeys) add_keys(state, reply);
  if (action == kReadReservation) add_reservation(state, reply);
  if (action == kReadFullStatus) add_full_status(state, reply);
  store(header, kGeneration, state.generation);
  store(header, kAdditionalLength, reply.length());
  reply.finish(header);
  return Progress::kDone;
}

Progress persistent_reserve_out(Command& cmd) {
  Device& device = cmd.nexus()->device();
  PrState next;
  prepare(cmd, next);
  if (cmd.has_failed()) return Progress::kDone;

  Owned<MgmtCommand> abort;
  if (std::any_of(next.registrants.begin(), next.registrants.end(),
                  [](const Registrant& registrant) { return registrant.loses_commands; })) {
    abort = try_make<MgmtCommand>(OS_MAY_SLEEP, cmd, MgmtCommand::kPreemptAndAbort);
    if (!abort) cmd.fail_with_status(SCST_STATUS_BUSY);
  }
  if (!cmd.has_failed() && device.persistent().save(next) < 0) cmd.fail(SCST_SENSE_INTERNAL_FAILURE);
  if (cmd.has_failed()) return Progress::kDone;
  {
    const Locked locked(topology_lock());
    device.persistent().commit(next, &cmd.session());
  }
  if (!abort) return Progress::kDone;
  // SPC-4 5.13.11.2.6: the reply waits until nothing of the loser's can reach the store.
  cmd.await(std::move(abort));
  return Progress::kPending;
}

}  // namespace scst
