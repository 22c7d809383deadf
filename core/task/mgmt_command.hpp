// SPDX-License-Identifier: GPL-2.0
// A task management function (SAM-5 7). After its creation only the task management thread touches it.
//
// It aborts the commands that it covers, waits until no handler is executing one, has its effects, waits until the
// requester's transport has given its own back, and completes. It never waits for another initiator's transport.
// Each device has its effects as soon as its own commands are out, so one that hangs delays only the completion.
// It fails once a driver has kept one of its commands for abort_timeout, which also takes that driver's side offline.
#pragma once

#include <scst/scst.h>

#include <cstdint>
#include <span>

#include "core/base/list.hpp"
#include "core/base/ref.hpp"
#include "core/base/vector.hpp"
#include "core/topology/device.hpp"
#include "core/topology/nexus.hpp"
#include "core/topology/session.hpp"

struct scst_mgmt_cmd {};

namespace scst {

class MgmtCommand : public scst_mgmt_cmd, public Link<> {
 public:
  MgmtCommand(Session& session, int function, unsigned lun, uint64_t tag, void* tgt_priv);
  // The core's own functions. They abort for a command, and go on with it instead of telling a driver.
  enum Internal : int { kPreemptAndAbort = 1000, kQueueError };
  MgmtCommand(Command& waiting, Internal function);
  ~MgmtCommand();

  // Goes as far as it can. True once the driver has been told that it is complete.
  [[nodiscard]] bool advance();

  Session& session() const { return session_; }
  int function() const { return function_; }
  uint64_t tag() const { return tag_; }
  uint64_t first_later_arrival() const { return first_later_arrival_; }
  int status() const { return status_; }
  void* tgt_priv() const { return tgt_priv_; }
  // A black hole has swallowed it, and the initiator is to get no response.
  bool is_dropped() const { return dropped_; }
  // One line, without its end. From any thread.
  void describe(scst_text* out) const;

 private:
  enum class Phase : uint8_t { kNew, kWaitingForHandlers, kWaitingForTransport };
  // Which commands it covers. From kTarget on, other sessions' too.
  enum class Scope : uint8_t { kNothing, kTag, kNexus, kSession, kTarget, kDevices, kVictims };

  // One of the requester's LUNs that the function affects.
  struct Unit {
    Ref<Nexus> nexus;
    bool busy = false;
    bool stuck = false;
    bool done = false;
    uint64_t cluster_ticket = 0;
    uint64_t spread_ms = 0;  // when it got the ticket
  };

  bool may_hold_devices() const;
  int choose_scope();
  void choose_internal_scope();
  int list_units();
  int hold_devices();
  std::span<Unit> units_of(const Command& cmd) const;
  bool covers(const Command& cmd) const;
  bool covers_itself(const Command& cmd) const;
  template <typename Visit>
  void for_each_session(Visit visit);
  void abort_commands();
  bool settle_idle_units();
  bool transport_has_let_go();
  void fence_lost_nexus();
  void trace(const char* stage) const;
  // False until a reset has reached the other servers. If that takes too long, the unit is done without effect.
  bool spread_reset(Unit& unit);
  // False if the handler is not ready.
  bool take_effect_on(Nexus& nexus);
  void tell_handlers();
  void report_if_slow(const char* party);

  Session& session_;  // counts as one of its users
  const int function_;
  const unsigned lun_;
  const uint64_t tag_;
  void* const tgt_priv_;
  const uint64_t first_later_arrival_;
  Command* waiting_ = nullptr;

  Phase phase_ = Phase::kNew;
  Scope scope_ = Scope::kNothing;
  int status_ = SCST_MGMT_STATUS_SUCCESS;
  uint64_t next_report_ms_;
  const uint64_t received_ms_ = os_now_ms();
  bool expired_ = false;
  bool fenced_ = false;
  bool dropped_ = false;
  Ref<Nexus> nexus_;
  Vector<Unit> units_;  // sorted by the address of the device
};

}  // namespace scst
