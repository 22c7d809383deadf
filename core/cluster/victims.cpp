// SPDX-License-Identifier: GPL-2.0
#include "core/cluster/victims.hpp"

#include <algorithm>

#include "core/base/log.hpp"
#include "core/cluster/cluster_lock.hpp"
#include "core/task/command.hpp"
#include "core/topology/nexus.hpp"
#include "core/topology/session.hpp"

namespace scst::cluster {

bool Victims::include_itself(const Command& cmd) const {
  if (cmd.nexus() == nullptr || &cmd.nexus()->device() != &device) return false;
  // An initiator may preempt its own key.
  if (cmd.session().id() == sender && cmd.cdb()[0] == opcode::kReserveOut) return false;
  return everyone || cmd.arrival() < cmd.nexus()->first_arrival_after_preemption();
}

bool Victims::include(const Command& cmd) const {
  return include_itself(cmd) || (cmd.parent() != nullptr && include_itself(*cmd.parent()));
}

bool Victims::are_executing(bool even_expired) const {
  const Locked locked(topology_lock());
  for (Session& session : topology().sessions) {
    const bool found = session.any_command([&](const Command& cmd) {
      const bool aborted = cmd.is_aborted() || (cmd.parent() != nullptr && cmd.parent()->is_aborted());
      return aborted && cmd.is_executing() && include(cmd) && (even_expired || !cmd.abort_has_expired());
    });
    if (found) return true;
  }
  return false;
}

void Victims::abort() const {
  constexpr unsigned kLongestPauseMs = 200;
  constexpr uint64_t kReportIntervalMs = 10'000;
  List<Command, BeingAborted> aborted;
  {
    const Locked locked(topology_lock());
    for (Session& session : topology().sessions) {
      session.for_each_command([&](Command& cmd) {
        if (!include(cmd) || cmd.has_executed()) return;
        const bool announced = session.id() != sender && cmd.nexus()->device().control().tas;
        if (!cmd.mark_aborted(announced ? Command::kTaskAborted : Command::kWithoutStatus)) return;
        cmd.get();
        aborted.push_back(cmd);
      });
    }
  }
  while (Command* const cmd = aborted.pop_front()) {
    // SAM-5 5.6. After a reset, its own unit attention says as much.
    if (!everyone && cmd->session().id() != sender && cmd->ends_without_status() && !cmd->is_internal()) {
      cmd->session().raise_attention(*cmd->nexus(), SCST_SENSE_CLEARED_BY_ANOTHER_INITIATOR);
    }
    cmd->hasten_abort();
    cmd->put();
  }
  uint64_t next_report_ms = os_now_ms() + kReportIntervalMs;
  // By then a reset's requester has been told that it failed, and waiting on would keep everyone from fencing.
  const uint64_t end_of_patience_ms = everyone ? os_now_ms() + kPatienceMs : UINT64_MAX;
  for (unsigned pause_ms = 1; are_executing(os_now_ms() < end_of_patience_ms);
       pause_ms = std::min(2 * pause_ms, kLongestPauseMs)) {
    pause(pause_ms);
    if (os_now_ms() < next_report_ms) continue;
    next_report_ms = os_now_ms() + kReportIntervalMs;
    log(OS_LOG_WARNING, "%s: the cluster is waiting for the store to give an aborted command back", device.c_name());
  }
}

}  // namespace scst::cluster
