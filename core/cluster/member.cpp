// SPDX-License-Identifier: GPL-2.0
#include "core/cluster/member.hpp"

#include <algorithm>
#include <utility>

#include "core/base/errno.hpp"
#include "core/cluster/lockspace.hpp"
#include "core/scsi/local_commands.hpp"
#include "core/task/command.hpp"
#include "core/task/executor.hpp"
#include "core/task/task_manager.hpp"
#include "core/topology/device.hpp"
#include "core/topology/session.hpp"

namespace scst::cluster {

Member::Member(Device& device, const UnitName& unit, const scst_cluster_ops& ops, WorkQueue queue)
    : unit_(unit), ops_(ops), queue_(std::move(queue)), device_(&device) {
  os_random_bytes(&id_, sizeof(id_));
  id_ |= 1;
}

void Member::on_last_put() {
  // The worker may see the flag at once, and destroy() waits for this lock.
  const Locked locked(news_lock_);
  leaving_ = true;
  wake();
}

void Member::await_join() {
  changed_.wait([this] { return joined_ || !lockspace().is_running(); }, kJoinPatienceMs);
}

void Member::detach() {
  const Locked locked(lock_);
  if (adopted_version_ != 0) device_->cluster().version_outside = adopted_version_;
  {
    const Locked topology(topology_lock());
    device_ = nullptr;
  }
  detached_ = true;
  changed_.wake_all();
}

void Member::contact_changed() {
  const bool running = lockspace().is_running();
  in_contact_ = running && joined_ && understands_;
  if (device_ != nullptr) device_->cluster().set_in_contact(in_contact_);
  changed_.wake_all();
  if (!running) return;
  // A failed server may have left a change half done or held RESERVE, and may have taken a message with it.
  wake();
  if (!joined_) return;
  replica_.answer_soon();
  blocks_.yield();
}

// Requests

template <typename Ready>
bool Member::wait_for(Command& cmd, Ready ready) {
  constexpr unsigned kAbortCheckMs = 50;
  const uint64_t deadline_ms = os_now_ms() + kPatienceMs;
  while (changed_.wait(ready, kAbortCheckMs) != 0) {
    if (cmd.is_aborted() || detached_ || os_now_ms() >= deadline_ms) return false;
  }
  return true;
}

void Member::propose(Command& cmd, Proposal& proposal) {
  {
    const Locked locked(lock_);
    proposal_ = &proposal;
  }
  wake();
  wait_for(cmd, [&] { return proposal.stage_ == Proposal::Stage::kDone; });
  const Locked locked(lock_);
  proposal_ = nullptr;
  if (proposal.stage_ == Proposal::Stage::kNew) cmd.fail_with_status(SCST_STATUS_BUSY);
  // It goes on, and may still come into force.
  if (proposal.stage_ == Proposal::Stage::kSpreading) cmd.fail(SCST_SENSE_UNIT_TIMEOUT);
}

bool Member::await_contact(Command& cmd) {
  if (in_contact_) return true;
  if (!wait_for(cmd, [this] { return in_contact_.load(); })) cmd.fail_with_status(SCST_STATUS_BUSY);
  return !cmd.has_failed() && check_local_conditions(cmd);
}

bool Member::exclude_servers(Command& cmd) {
  const uint64_t ticket = blocks_.request();
  if (wait_for(cmd, [&] { return blocks_.is_granted(ticket); }) && !cmd.is_aborted()) return true;
  blocks_.withdraw(ticket);
  cmd.fail_with_status(SCST_STATUS_BUSY);
  return false;
}

uint64_t Member::spread_reset(uint32_t sense) {
  const Locked locked(news_lock_);
  // The lower qualifier is the wider event.
  reset_sense_ = reset_sense_ != 0 ? std::min(reset_sense_, sense) : sense;
  wake();
  return ++resets_asked_;
}

// The ticket may be an earlier member's.
bool Member::has_spread_reset(uint64_t ticket) {
  const Locked locked(news_lock_);
  return resets_spread_ >= std::min(ticket, resets_asked_);
}

void Member::spread_capacity(uint64_t bytes) {
  const Locked locked(news_lock_);
  capacity_ = bytes;
  wake();
}

// The worker

void Member::work() {
  if (has_left_) return;
  if (leaving_) return leave();
  if (!joined_) return join();
  replica_.begin_turn();
  end_lost_reserve();
  spread_news();
  serve_proposal();
  replica_.end_turn();
}

void Member::join() {
  if (!lockspace().is_joined()) return;
  Posting own;
  {
    const Locked locked(lock_);
    if (device_ == nullptr) return;
    const Locked settled(device_->cluster().alone_lock());
    UnitRecord record;
    record.reserver = device_->reservation().is_held() ? id_ : 0;
    insist("allocate a record",
           [&] { return record.persistent.copy_from(device_->persistent().state()) && record.encode(own.bytes); });
    // Any reservations count for more than a server that has never had one.
    const bool has_any = record.reserver != 0 || record.persistent.has_registrants();
    own.rank.version = std::max<uint64_t>(
        {load_saved_version(device_->c_name()), device_->cluster().version_outside, has_any ? 1U : 0U});
  }
  presence_.open(unit_, LockKind::kPresence, id_);
  presence_.take();
  blocks_.open(unit_);
  replica_.join(std::move(own));
  const Locked locked(topology_lock());
  joined_ = true;
  contact_changed();
}

void Member::leave() {
  if (joined_) {
    blocks_.close();
    replica_.begin_turn();
    end_lost_reserve();
    spread_news();
    replica_.end_turn();
    replica_.leave();
    presence_.close();
  }
  has_left_ = true;
  destroyer_.queue(executor().housekeeping());
}

void Member::destroy() {
  lockspace().remove(*this);
  { const Locked put_has_returned(news_lock_); }
  queue_.reset();
  Destroy{}(this);
}

// Without the last change's news.
bool Member::read_record(UnitRecord& record) {
  int result = 0;
  insist("allocate a record", [&] {
    record = UnitRecord();
    replica_.read([&](const Posting& current) { result = record.decode(current.bytes); });
    return result != -ENOMEM;
  });
  record.forget_news();
  return result == 0;
}

void Member::publish(const UnitRecord& record, bool changes_reservations) {
  Posting next;
  insist("allocate a record", [&] { return record.encode(next.bytes); });
  replica_.read([&](const Posting& current) { next.rank = current.rank; });
  ++next.rank.serial;
  if (changes_reservations) {
    next.rank.is_live = true;
    // The clock decides only between servers that have each run while the other was down.
    next.rank.version = std::max(next.rank.version + 1, os_wall_clock_ms());
  }
  replica_.publish(std::move(next));
}

bool Member::is_present(uint64_t member) const {
  ClusterLock probe;
  probe.open(unit_, LockKind::kPresence, member);
  return !probe.try_share();
}

// RESERVE ends with its holder's session, and so with that session's server.
void Member::end_lost_reserve() {
  const uint64_t reserver = reserver_;
  if (reserver == 0 || (reserver != id_ && is_present(reserver))) return;
  if (reserver == id_) {
    const Locked locked(lock_);
    if (device_ != nullptr && device_->reservation().is_held()) return;
  }
  UnitRecord record;
  if (!read_record(record)) return;
  record.reserver = 0;
  publish(record, false);
}

void Member::spread_news() {
  uint32_t reset_sense = 0;
  uint64_t capacity = 0;
  uint64_t resets = 0;
  {
    const Locked locked(news_lock_);
    reset_sense = std::exchange(reset_sense_, 0);
    capacity = std::exchange(capacity_, 0);
    resets = resets_asked_;
  }
  UnitRecord record;
  if ((reset_sense == 0 && capacity == 0) || !read_record(record)) return;
  record.reset_sense = reset_sense;
  record.capacity = capacity;
  if (reset_sense != 0) record.reserver = 0;
  publish(record, false);
  const Locked locked(news_lock_);
  resets_spread_ = resets;
  task_manager().poke();
}

void Member::serve_proposal() {
  using enum Proposal::Stage;
  UnitRecord record;
  if (!read_record(record)) return;
  bool changes = false;
  {
    const Locked locked(lock_);
    if (proposal_ == nullptr || proposal_->stage_ != kNew || device_ == nullptr) return;
    Command& cmd = proposal_->cmd_;
    // Another server may have had a turn since the command was checked.
    changes = !cmd.is_aborted() && check_local_conditions(cmd) && proposal_->prepare(record, id_);
    proposal_->stage_ = kSpreading;
    sender_ = cmd.session().id();
  }
  if (changes) publish(record, true);
  {
    const Locked locked(lock_);
    sender_ = 0;
    if (proposal_ != nullptr && proposal_->stage_ == kSpreading) {
      if (changes && device_ != nullptr) proposal_->granted();
      // It left the cluster meanwhile, and the change may be in force everywhere but here.
      if (changes && device_ == nullptr) proposal_->cmd_.fail(SCST_SENSE_UNIT_TIMEOUT);
      proposal_->stage_ = kDone;
    }
  }
  changed_.wake_all();
  // The command may have given up before it got its RESERVE.
  if (changes && reserver_ == id_) end_lost_reserve();
}

}  // namespace scst::cluster
