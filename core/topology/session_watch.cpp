// SPDX-License-Identifier: GPL-2.0
// A session's watchdog. Once a second, while there are commands, it finds those that are overdue, and those whose abort
// has timed out.
#include <algorithm>
#include <utility>

#include "core/task/task_manager.hpp"
#include "core/topology/session.hpp"
#include "core/topology/target.hpp"

namespace scst {
namespace {

constexpr unsigned kTickMs = 1000;
constexpr uint64_t kLateWithoutDeviceMs = 10'000;

void observe(Command& cmd, uint64_t now_ms) {
  Sighting& sighting = cmd.sighting;
  const Holder holder = cmd.holder();
  const uint8_t progress = cmd.progress();
  const bool has_moved = std::exchange(sighting.holder, holder) != holder || sighting.since_ms == 0;
  if (std::exchange(sighting.progress, progress) != progress || has_moved) sighting.since_ms = now_ms;
  if (cmd.is_aborted() && (has_moved || sighting.aborted_since_ms == 0)) sighting.aborted_since_ms = now_ms;

  const uint64_t usual_ms =
      cmd.nexus() != nullptr ? cmd.nexus()->device().watch().overdue_timeout().in_ms() : kLateWithoutDeviceMs;
  sighting.late = sighting.age_ms(now_ms) >= std::max(usual_ms, cmd.timeout() * uint64_t{1000});
}

// Whichever side keeps an aborted command too long goes offline until it has given all of them back.
void check_abort(Command& cmd, uint64_t now_ms) {
  const Sighting& sighting = cmd.sighting;
  if (sighting.aborted_since_ms == 0 || sighting.holder < Holder::kTransport) return;
  Availability& guilty = sighting.holder == Holder::kHandler ? cmd.nexus()->device().availability()
                                                             : cmd.session().target().availability();
  if (now_ms - sighting.aborted_since_ms < guilty.abort_timeout().in_ms() || cmd.abort_has_expired()) return;
  TextBuffer<200> reason;
  append(&reason, "the %s has kept an aborted command (opcode 0x%02x) for %u s; it came from %s",
         name_of(sighting.holder), cmd.cdb()[0], guilty.abort_timeout().value(), cmd.session().initiator_name());
  // First, so that the function's failure lets no new command through.
  guilty.request(SCST_GO_RESET, SCST_CAUSE_ABORT_TIMEOUT, reason.c_str());
  cmd.expire_abort();
  task_manager().poke();
}

}  // namespace

void Session::start_watchdog() {
  watched_ = true;
  watchdog_.queue(executor().housekeeping(), kTickMs);
}

void Session::set_overdue(Command& cmd, bool overdue) {
  if (cmd.is_overdue() == overdue) return;
  cmd.set_overdue(overdue);
  StoreWatch& watch = cmd.nexus()->device().watch();
  overdue ? watch.command_overdue(cmd.sighting.since_ms) : watch.command_caught_up();
}

void Session::watch_commands() {
  if (check_commands()) return;
  const Locked locked(topology_lock());
  free_tallies();
}

// False once the session has been idle for a whole tick.
bool Session::check_commands() {
  const uint64_t now_ms = std::max<uint64_t>(os_now_ms(), 1);
  bool any_overdue = false;
  const Locked locked(lock_);
  for (Command& cmd : commands_) {
    observe(cmd, now_ms);
    check_abort(cmd, now_ms);
    set_overdue(cmd, cmd.sighting.holder == Holder::kHandler && (cmd.sighting.late || cmd.abort_has_expired()));
    cmd.sighting.late |= cmd.abort_has_expired();
    any_overdue |= cmd.is_overdue();
  }
  // The transport cannot be unloaded either, since its sessions cannot end.
  driver_pin_.hold(any_overdue);
  watched_ = false;
  if (std::exchange(arrivals_when_watched_, arrivals_) != arrivals_ || !commands_.empty()) start_watchdog();
  return watched_;
}

}  // namespace scst
