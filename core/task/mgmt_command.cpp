// SPDX-License-Identifier: GPL-2.0
#include "core/task/mgmt_command.hpp"

#include <algorithm>
#include <functional>
#include <utility>

#include "core/base/log.hpp"
#include "core/topology/target.hpp"
#include "core/topology/topology.hpp"

namespace scst {
namespace {

constexpr uint64_t kReportIntervalMs = 10'000;
// A session that ends sooner than this needs no fence.
constexpr uint64_t kFenceAfterMs = 500;

const char* name_of(int function) {
  static constexpr const char* kNames[] = {
      "ABORT TASK",   "ABORT TASK SET", "CLEAR ACA",          "CLEAR TASK SET",      "LUN RESET",
      "TARGET RESET", "nexus loss",     "abort of a session", "loss of all nexuses", "abort of all sessions",
  };
  return function >= SCST_ABORT_TASK && function <= SCST_ABORT_ALL_TASKS ? kNames[function] : "an abort by the core";
}

void lose_nexus(Nexus& nexus) {
  nexus.device().reservation().release(nexus.session());
  nexus.session().raise_attention(nexus, SCST_SENSE_NEXUS_LOSS);
}

}  // namespace

MgmtCommand::MgmtCommand(Session& session, int function, unsigned lun, uint64_t tag, void* tgt_priv)
    : session_(session),
      function_(function),
      lun_(lun),
      tag_(tag),
      tgt_priv_(tgt_priv),
      first_later_arrival_(session.next_arrival(may_hold_devices())),
      next_report_ms_(os_now_ms() + kReportIntervalMs) {
  session_.add_user();
}

MgmtCommand::MgmtCommand(Command& waiting, Internal function)
    : MgmtCommand(waiting.session(), function, waiting.lun(), 0, nullptr) {
  waiting_ = &waiting;
  nexus_ = Ref(waiting.nexus());
}

MgmtCommand::~MgmtCommand() { session_.drop_user(); }

// Until such a function has begun, the session holds back what arrives after it, which could overtake it otherwise.
bool MgmtCommand::may_hold_devices() const {
  return function_ == SCST_CLEAR_TASK_SET || function_ == SCST_LUN_RESET || function_ == SCST_TARGET_RESET;
}

bool MgmtCommand::advance() {
  const scst_tgt_template& driver = session_.driver();
  if (phase_ == Phase::kNew) {
    if (session_.is_starting()) return false;
    trace("received");
    if (waiting_ != nullptr) {
      choose_internal_scope();
    } else {
      status_ = choose_scope();
    }
    abort_commands();
    if (scope_ != Scope::kDevices && status_ == SCST_MGMT_STATUS_SUCCESS && waiting_ == nullptr) status_ = list_units();
    tell_handlers();
    if (may_hold_devices()) session_.open_gate();
    phase_ = Phase::kWaitingForHandlers;
  }
  if (phase_ == Phase::kWaitingForHandlers) {
    const bool settled = settle_idle_units();
    if (function_ == SCST_NEXUS_LOSS_SESS && (settled ? expired_ : os_now_ms() >= received_ms_ + kFenceAfterMs)) {
      fence_lost_nexus();
    }
    if (!settled) {
      report_if_slow("a store");
      return false;
    }
    if (expired_) status_ = SCST_MGMT_STATUS_FAILED;
    trace(waiting_ != nullptr ? "done" : "stores_done");
    if (waiting_ != nullptr) {
      waiting_->function_done(!expired_);
      return true;
    }
    if (function_ == SCST_NEXUS_LOSS) {
      for_each_session([&](Session& session) {
        if (&session != &session_) session.for_each_nexus(lose_nexus);
      });
    }
    if (driver.task_mgmt_affected_cmds_done != nullptr) driver.task_mgmt_affected_cmds_done(this);
    phase_ = Phase::kWaitingForTransport;
  }
  if (!transport_has_let_go() && !expired_) {
    report_if_slow("the transport");
    return false;
  }
  if (expired_) status_ = SCST_MGMT_STATUS_FAILED;
  trace("done");
  // The other functions come with each logout.
  scst_trace_if(levels_in(core_trace_level) | levels_in(driver.trace_level),
                function_ <= SCST_TARGET_RESET ? SCST_TRACE_MGMT : SCST_TRACE_MGMT_DBG,
                "%s from %s%s%s: status %d after %u ms", name_of(function_), session_.initiator_name(),
                nexus_ ? " on " : "", nexus_ ? nexus_->device().c_name() : "", status_,
                static_cast<unsigned>(os_now_ms() - received_ms_));
  if (driver.task_mgmt_fn_done != nullptr) driver.task_mgmt_fn_done(this);
  return true;
}

void MgmtCommand::trace(const char* stage) const {
  if (!tracepoints_are_on()) return;
  const scst_tm_point point{session_.id(), tag_, name_of(function_), stage, lun_, status_};
  scst_hit_tm_point(&point);
}

void MgmtCommand::describe(scst_text* out) const {
  append(out, "function=\"%s\" lun=%u tag=0x%llx seconds=%u target=%s initiator=%s", name_of(function_), lun_,
         static_cast<unsigned long long>(tag_), static_cast<unsigned>((os_now_ms() - received_ms_) / 1000),
         session_.target().c_name(), session_.initiator_name());
}

// Lets the initiator start afresh while a store still has the old session's commands.
void MgmtCommand::fence_lost_nexus() {
  if (std::exchange(fenced_, true)) return;
  session_.for_each_command([](const Command& cmd) {
    // The command keeps the device meanwhile, since it cannot leave the session.
    if (cmd.is_executing() && cmd.nexus() != nullptr && !cmd.handler().fences_aborted_writes) {
      cmd.nexus()->device().watch().hold_until_drained();
    }
  });
  for (Unit& unit : units_) {
    if (!std::exchange(unit.done, true)) take_effect_on(*unit.nexus);
  }
  trace("fenced");
  if (session_.driver().task_mgmt_fenced != nullptr) session_.driver().task_mgmt_fenced(this);
}

void MgmtCommand::report_if_slow(const char* party) {
  if (os_now_ms() < next_report_ms_) return;
  next_report_ms_ = os_now_ms() + kReportIntervalMs;
  log(OS_LOG_WARNING, "%s from %s%s%s is waiting for %s to give a command back", name_of(function_),
      session_.initiator_name(), nexus_ ? " on " : "", nexus_ ? nexus_->device().c_name() : "", party);
}

int MgmtCommand::choose_scope() {
  // The other functions are the driver's own, without which no session could end.
  dropped_ = function_ <= SCST_TARGET_RESET && swallows_functions(session_.black_hole());
  if (session_.has_failed() || dropped_) return SCST_MGMT_STATUS_FAILED;
  switch (function_) {
    case SCST_ABORT_TASK:
      scope_ = Scope::kTag;
      return SCST_MGMT_STATUS_TASK_NOT_EXIST;  // until it is found
    case SCST_ABORT_TASK_SET:
    case SCST_CLEAR_ACA:
    case SCST_CLEAR_TASK_SET:
    case SCST_LUN_RESET:
      nexus_ = session_.find_nexus(lun_);
      if (!nexus_) return SCST_MGMT_STATUS_LUN_NOT_EXIST;
      if (function_ == SCST_LUN_RESET) return hold_devices();
      if (function_ == SCST_CLEAR_TASK_SET && nexus_->device().has_shared_task_set()) return hold_devices();
      // No ACA condition is ever established, so there is none to clear.
      if (function_ != SCST_CLEAR_ACA) scope_ = Scope::kNexus;
      return SCST_MGMT_STATUS_SUCCESS;
    case SCST_TARGET_RESET:
      return hold_devices();
    case SCST_NEXUS_LOSS_SESS:
    case SCST_ABORT_ALL_TASKS_SESS:
      scope_ = Scope::kSession;
      return SCST_MGMT_STATUS_SUCCESS;
    case SCST_NEXUS_LOSS:
    case SCST_ABORT_ALL_TASKS:
      scope_ = Scope::kTarget;
      return SCST_MGMT_STATUS_SUCCESS;
    default:
      return SCST_MGMT_STATUS_FN_NOT_SUPPORTED;
  }
}

void MgmtCommand::choose_internal_scope() {
  const scst_control control = nexus_->device().control();
  scope_ = function_ == kPreemptAndAbort || (control.qerr == 1 && control.tst == 0) ? Scope::kVictims : Scope::kNexus;
}

int MgmtCommand::list_units() {
  bool listed = true;
  const auto list = [&](Nexus& nexus) { listed = listed && units_.push_back({Ref(&nexus)}); };
  if (nexus_) {
    list(*nexus_);
  } else if (scope_ != Scope::kTag) {
    session_.for_each_nexus(list);
  }
  if (!listed) units_.clear();
  const auto by_device = [](const Unit& one, const Unit& other) {
    return std::less<>()(&one.nexus->device(), &other.nexus->device());
  };
  // Unlike std::sort, this needs no recursion.
  std::make_heap(units_.begin(), units_.end(), by_device);
  std::sort_heap(units_.begin(), units_.end(), by_device);
  return listed ? SCST_MGMT_STATUS_SUCCESS : SCST_MGMT_STATUS_FAILED;
}

// Until a hold is released new commands stay dormant, so none overtakes an aborted write or misses the reset.
int MgmtCommand::hold_devices() {
  if (const int status = list_units(); status != SCST_MGMT_STATUS_SUCCESS) return status;
  for (const Unit& unit : units_) unit.nexus->device().hold();
  scope_ = Scope::kDevices;
  return SCST_MGMT_STATUS_SUCCESS;
}

// Those with the command's device.
std::span<MgmtCommand::Unit> MgmtCommand::units_of(const Command& cmd) const {
  const Device* const device = cmd.nexus() != nullptr ? &cmd.nexus()->device() : nullptr;
  Unit* const first = std::partition_point(units_.begin(), units_.end(), [&](const Unit& unit) {
    return std::less<const Device*>()(&unit.nexus->device(), device);
  });
  return {first, std::find_if(first, units_.end(), [&](const Unit& unit) { return &unit.nexus->device() != device; })};
}

bool MgmtCommand::covers(const Command& cmd) const {
  return covers_itself(cmd) || (cmd.parent() != nullptr && covers_itself(*cmd.parent()));
}

bool MgmtCommand::covers_itself(const Command& cmd) const {
  const bool own = &cmd.session() == &session_;
  if (own && cmd.arrival() >= first_later_arrival_) return false;
  switch (scope_) {
    case Scope::kNothing:
      return false;
    case Scope::kTag:
      return cmd.tag() == tag_ && !cmd.is_internal();
    case Scope::kNexus:
      return cmd.lun() == lun_;
    case Scope::kSession:
    case Scope::kTarget:
      return true;
    case Scope::kVictims:
      return cmd.nexus() != nullptr && &cmd.nexus()->device() == &nexus_->device() &&
             (function_ == kQueueError || cmd.arrival() < cmd.nexus()->first_arrival_after_preemption());
    case Scope::kDevices:
      break;
  }
  if (own && (function_ == SCST_TARGET_RESET || cmd.lun() == lun_)) return true;
  return !units_of(cmd).empty();
}

template <typename Visit>
void MgmtCommand::for_each_session(Visit visit) {
  if (scope_ < Scope::kTarget) return visit(session_);
  const Locked locked(topology_lock());
  for (Session& session : topology().sessions) {
    if (scope_ != Scope::kTarget || &session.target() == &session_.target()) visit(session);
  }
}

void MgmtCommand::abort_commands() {
  List<Command, BeingAborted> aborted;
  for_each_session([&](Session& session) {
    session.for_each_command([&](Command& cmd) {
      // Another initiator still gets the status of what has run: it would only time out otherwise.
      const bool foreign = &session != &session_;
      if (!covers(cmd) || ((foreign || waiting_ != nullptr) && cmd.has_executed())) return;
      if (scope_ == Scope::kTag && !cmd.is_internal()) {
        status_ = SCST_MGMT_STATUS_SUCCESS;
        if (!nexus_) nexus_ = Ref(cmd.nexus());
      }
      const bool announced = foreign && cmd.nexus() != nullptr && cmd.nexus()->device().control().tas;
      if (!cmd.mark_aborted(announced ? Command::kTaskAborted : Command::kWithoutStatus)) return;
      cmd.get();
      aborted.push_back(cmd);
    });
  });
  while (Command* const cmd = aborted.pop_front()) {
    // SAM-5 5.6. After a reset, its own unit attention says as much.
    if ((function_ == SCST_CLEAR_TASK_SET || waiting_ != nullptr) && &cmd->session() != &session_ &&
        cmd->ends_without_status() && !cmd->is_internal()) {
      cmd->session().raise_attention(*cmd->nexus(), SCST_SENSE_CLEARED_BY_ANOTHER_INITIATOR);
    }
    cmd->hasten_abort();
    cmd->put();
  }
}

// True once no handler is executing a covered command, but for those that it has kept too long.
bool MgmtCommand::settle_idle_units() {
  bool executing = false;
  for_each_session([&](Session& session) {
    session.for_each_command([&](const Command& cmd) {
      const bool aborted = cmd.is_aborted() || (cmd.parent() != nullptr && cmd.parent()->is_aborted());
      if (!aborted || !cmd.is_executing() || !covers(cmd)) return;
      const bool expired = cmd.abort_has_expired();
      (expired ? expired_ : executing) = true;
      for (Unit& unit : units_of(cmd)) (expired ? unit.stuck : unit.busy) = true;
    });
  });
  for (Unit& unit : units_) {
    if (std::exchange(unit.busy, false) || unit.done) continue;
    // A reset that has failed must not say that it took place. A nexus is lost all the same.
    const bool has_effect = !unit.stuck || function_ == SCST_NEXUS_LOSS_SESS || function_ == SCST_NEXUS_LOSS;
    unit.done = !has_effect || (spread_reset(unit) && (unit.done || take_effect_on(*unit.nexus)));
    executing |= !unit.done;
    if (unit.done && scope_ == Scope::kDevices) unit.nexus->device().release_hold();
  }
  return !executing;
}

bool MgmtCommand::transport_has_let_go() {
  bool let_go = true;
  session_.for_each_command([&](const Command& cmd) {
    if (!cmd.is_aborted() || !covers(cmd)) return;
    let_go = false;
    expired_ |= cmd.abort_has_expired();
  });
  return let_go;
}

void MgmtCommand::tell_handlers() {
  for (const Unit& unit : units_) {
    if (const auto callback = unit.nexus->device().type().task_mgmt_fn_received) callback(this, unit.nexus.get());
  }
}

bool MgmtCommand::spread_reset(Unit& unit) {
  if (function_ != SCST_LUN_RESET && function_ != SCST_TARGET_RESET) return true;
  const uint32_t sense = function_ == SCST_LUN_RESET ? SCST_SENSE_LUN_RESET : SCST_SENSE_TARGET_RESET;
  if (unit.cluster_ticket == 0) unit.spread_ms = os_now_ms();
  if (unit.nexus->device().cluster().spread_reset(sense, unit.cluster_ticket)) return true;
  if (os_now_ms() < unit.spread_ms + cluster::kPatienceMs) return false;
  status_ = SCST_MGMT_STATUS_FAILED;
  unit.done = true;
  return true;
}

bool MgmtCommand::take_effect_on(Nexus& nexus) {
  Device& device = nexus.device();
  const auto callback = device.type().task_mgmt_fn;
  const int status = callback != nullptr ? callback(this, &nexus) : SCST_DEV_TM_NOT_COMPLETED;
  if (status == SCST_DEV_TM_PENDING) return false;
  if (function_ == SCST_LUN_RESET || function_ == SCST_TARGET_RESET) nexus.session().count_reset(nexus);
  if (status != SCST_DEV_TM_NOT_COMPLETED) {
    if (status_ == SCST_MGMT_STATUS_SUCCESS) status_ = status;
  } else if (function_ == SCST_LUN_RESET) {
    device.reset(SCST_SENSE_LUN_RESET);
  } else if (function_ == SCST_TARGET_RESET) {
    device.reset(SCST_SENSE_TARGET_RESET);
  } else if (function_ == SCST_NEXUS_LOSS_SESS || function_ == SCST_NEXUS_LOSS) {
    lose_nexus(nexus);
  }
  return true;
}

}  // namespace scst
