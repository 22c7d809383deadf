// SPDX-License-Identifier: GPL-2.0
// A session's part of the data path. Its lock is the only one that every command takes, and is seldom contended.
#include <utility>

#include "core/base/hot_path.hpp"
#include "core/topology/session.hpp"

namespace scst {
namespace {

constexpr unsigned kMaxSpareCommands = spare_limit(128);

bool is_unaligned(const Command& cmd) {
  constexpr uint64_t kAlignment = 4096;
  const Transfer& transfer = cmd.transfer();
  return transfer.blocks != 0 && cmd.nexus() != nullptr &&
         (transfer.lba * cmd.nexus()->device().block_size() | transfer.bytes) % kAlignment != 0;
}

// A failing node's reset may wait for a hung store for ever, and must not keep the survivor from fencing it.
bool fences_during_reset(const Command& cmd) {
  return (cmd.cdb()[0] == opcode::kReserveIn || cmd.cdb()[0] == opcode::kReserveOut) &&
         cmd.nexus()->device().holds() != 0 && !cmd.nexus()->device().block().is_on();
}

// Multipath asks for the ALUA states just when the cluster has stopped.
bool passes_stopped_cluster(const Command& cmd) {
  return cmd.nexus()->standing() == Standing::kUnsettled && (cmd.exemptions() & OpcodeInfo::kInEveryState) != 0;
}

}  // namespace

void* Session::take_command_memory(os_alloc_mode mode) {
  void* memory = nullptr;
  {
    const Locked locked(lock_);
    if (spare_ != nullptr) {
      memory = std::exchange(spare_, spare_->next);
      --spare_count_;
    }
  }
  if (memory == nullptr) memory = os_alloc(sizeof(Command) + driver_.cmd_priv_size, mode);
  if (memory != nullptr) add_user();
  return memory;
}

void Session::return_command_memory(void* memory) {
  {
    const Locked locked(lock_);
    if (spare_count_ < kMaxSpareCommands) {
      spare_ = ::new (std::exchange(memory, nullptr)) SpareMemory{spare_};
      ++spare_count_;
    }
  }
  if (memory != nullptr) os_free(memory);
  drop_user();
}

HOT_PATH bool Session::receive(Command& cmd) {
  const Locked locked(lock_);
  cmd.set_arrival(arrivals_++);
  commands_.push_back(cmd);
  if (!watched_) start_watchdog();
  if (closed_gates_ == 0 && held_.empty()) {
    admit(cmd);
    return true;
  }
  if (suspended_ && held_count_ >= kMaxCommandsPerLun) {
    cmd.fail_with_status(SCST_STATUS_BUSY);
    return true;
  }
  held_.add(cmd);
  ++held_count_;
  return false;
}

void Session::admit(Command& cmd) {
  if (failed_) {
    cmd.fail_with_status(SCST_STATUS_BUSY);
    return;
  }
  Nexus* const nexus = nexuses_.find(cmd.lun());
  if (nexus == nullptr || (cmd.lun_serial != 0 && cmd.lun_serial != nexus->serial_)) return;
  cmd.bind(*nexus, nexus->handle_);
  if (black_hole_ != BlackHole::kNone) [[unlikely]] {
    if (swallows_command(black_hole_, cmd.expected_length() > 0)) cmd.mark_aborted(Command::kWithoutStatus);
  }
  if (is_capped(*nexus)) [[unlikely]]
    cmd.subject_to_caps(*group_caps_);
  if (++nexus->commands_ > kMaxCommandsPerLun) {
    refuse_excess(cmd);
  } else if (!cmd.opcode_info().has(OpcodeInfo::kUnqueued) && !fences_during_reset(cmd) &&
             !passes_stopped_cluster(cmd)) {
    cmd.enter(nexus->task_set());
  }
}

void Session::refuse_excess(Command& cmd) {
  if (is_capped(*cmd.nexus()) && !cmd.nexus()->device().watch().is_stuck()) {
    cmd.fail_with_status(SCST_STATUS_TASK_SET_FULL);
  } else {
    cmd.fail(SCST_SENSE_NOT_READY);
  }
}

void Session::receive_internal(Command& cmd, Nexus& nexus) {
  const Locked locked(lock_);
  cmd.set_arrival(arrivals_++);
  commands_.push_back(cmd);
  if (!watched_) start_watchdog();
  cmd.bind(nexus, nexus.handle_);
  if (is_capped(nexus)) cmd.subject_to_caps(*group_caps_);
  ++nexus.commands_;
  // It must not overtake a reset, and cannot wait for one, which may be waiting for its owner.
  if (nexus.device().holds() != 0) cmd.fail(SCST_SENSE_COMMAND_ABORTED);
}

void Session::mark_preempted(Nexus& nexus) {
  const Locked locked(lock_);
  nexus.first_arrival_after_preemption_ = arrivals_;
}

// Newcomers are held as well until none is left, which keeps the order.
void Session::open_gate() {
  for (unsigned opened = 1;; opened = 0) {
    Command* cmd = nullptr;
    {
      const Locked locked(lock_);
      closed_gates_ -= opened;
      if (closed_gates_ != 0 || held_.empty()) return;
      cmd = static_cast<Command*>(held_.take());
      --held_count_;
      admit(*cmd);
    }
    cmd->process(SCST_CONTEXT_THREAD);
  }
}

void Session::suspend() {
  const Locked locked(lock_);
  suspended_ = true;
  ++closed_gates_;
}

void Session::resume() {
  {
    const Locked locked(lock_);
    suspended_ = false;
  }
  open_gate();
}

// Neither an abort nor a logout need wait for the operator to resume.
bool Session::withdraw(Command& cmd) {
  const Locked locked(lock_);
  if (starting_ || !held_.remove(cmd)) return false;
  --held_count_;
  return true;
}

unsigned Session::commands_at(const Nexus& nexus) {
  const Locked locked(lock_);
  return nexus.commands_;
}

HOT_PATH void Session::retire(Command& cmd) {
  const unsigned bytes = cmd.bytes_moved();
  const bool unaligned = is_unaligned(cmd);
  const Locked locked(lock_);
  commands_.remove(cmd);
  if (cmd.is_overdue()) set_overdue(cmd, false);
  if (cmd.nexus() != nullptr) --cmd.nexus()->commands_;
  if (!cmd.is_internal()) counters_.count(cmd.direction(), bytes, unaligned);
  if (Tally* const tally = tally_of(cmd.nexus())) tally->counts.count(cmd, bytes);
}

uint64_t Session::next_arrival(bool close_gate) {
  const Locked locked(lock_);
  if (close_gate) ++closed_gates_;
  return arrivals_;
}

uint64_t Session::counter(unsigned long id) {
  const Locked locked(lock_);
  return counters_.value(id);
}

void Session::begin_batch() {
  add_user();
  batch_task_.store(os_current_task(), std::memory_order_relaxed);
  os_io_plug_begin(&plug_);
}

bool Session::add_to_batch(Command& cmd) {
  const void* const task = batch_task_.load(std::memory_order_relaxed);
  if (task == nullptr || task != os_current_task()) return false;
  batch_.push_back(cmd);
  return true;
}

void Session::end_batch() {
  batch_task_.store(nullptr, std::memory_order_relaxed);
  os_io_plug_end(&plug_);
  while (auto* const cmd = static_cast<Command*>(batch_.pop_front())) cmd->workers().submit(*cmd);
  drop_user();
}

}  // namespace scst
