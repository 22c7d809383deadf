// SPDX-License-Identifier: GPL-2.0
#include "core/pr/pr_commands.hpp"

#include "core/alua/device_group.hpp"
#include "core/base/wire.hpp"
#include "core/cluster/unit_record.hpp"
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

// In a cluster, the other servers' ports are those that the device's ALUA group names.
bool list_ports(Device& device, Vector<uint16_t>& ports) {
  if (!device.list_target_ports(ports)) return false;
  const Locked locked(topology_lock());
  return !device.cluster().is_on() || device.group() == nullptr || device.group()->add_remote_ports(ports);
}

class ReserveOut final : cluster::Proposal {
 public:
  explicit ReserveOut(Command& cmd) : Proposal(cmd) {}

  Progress run() {
    Owned<MgmtCommand> abort;
    device_.cluster().change(cmd_, *this, [&] { change_alone(abort); });
    if (!abort || cmd_.has_failed()) return Progress::kDone;
    // SPC-4 5.13.11.2.6: the reply waits until nothing of the loser's can reach the store.
    cmd_.await(std::move(abort));
    return Progress::kPending;
  }

 private:
  // False after failing the command.
  bool apply_to(PrState& state) {
    const std::optional<PortPair> sender = ports_of(cmd_.session());
    Vector<uint8_t> parameters;
    Vector<uint16_t> target_ports;
    if (!sender) {
      cmd_.fail(SCST_SENSE_INTERNAL_FAILURE);
    } else if (cmd_.buffer_length() > kMaxParameters) {
      cmd_.fail(SCST_SENSE_PARAMETER_LIST_LENGTH);
    } else if (!parameters.resize(cmd_.buffer_length()) || !list_ports(device_, target_ports)) {
      cmd_.fail_with_status(SCST_STATUS_BUSY);
    } else {
      cmd_.data().read(parameters);
      apply_reserve_out(cmd_, parameters, *sender, target_ports, state);
    }
    return !cmd_.has_failed();
  }

  bool prepare(cluster::UnitRecord& record, uint64_t /*member*/) override { return apply_to(record.persistent); }

  void change_alone(Owned<MgmtCommand>& abort) {
    PrState next;
    if (!next.copy_from(device_.persistent().state())) cmd_.fail_with_status(SCST_STATUS_BUSY);
    if (cmd_.has_failed() || !apply_to(next)) return;
    if (next.aborts_commands()) {
      abort = try_make<MgmtCommand>(OS_MAY_SLEEP, cmd_, MgmtCommand::kPreemptAndAbort);
      if (!abort) cmd_.fail_with_status(SCST_STATUS_BUSY);
    }
    if (!cmd_.has_failed() && device_.persistent().save(next) < 0) cmd_.fail(SCST_SENSE_INTERNAL_FAILURE);
    if (cmd_.has_failed()) return;
    const Locked locked(topology_lock());
    device_.persistent().commit(next, cmd_.session().id());
  }

  Device& device_ = cmd_.nexus()->device();
};

}  // namespace

Progress persistent_reserve_in(Command& cmd) {
  Device& device = cmd.nexus()->device();
  if (!device.cluster().await_contact(cmd)) return Progress::kDone;
  const Locked locked(topology_lock());
  const PrState& state = device.persistent().state();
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

Progress persistent_reserve_out(Command& cmd) { return ReserveOut(cmd).run(); }

}  // namespace scst
