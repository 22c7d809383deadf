// SPDX-License-Identifier: GPL-2.0
#include "core/cluster/cluster_mode.hpp"

#include <algorithm>

#include "core/base/errno.hpp"
#include "core/base/log.hpp"
#include "core/cluster/lockspace.hpp"
#include "core/cluster/member.hpp"
#include "core/cluster/unit_record.hpp"
#include "core/config/operator_event.hpp"
#include "core/task/command.hpp"
#include "core/task/executor.hpp"
#include "core/topology/device.hpp"

namespace scst::cluster {
namespace {

bool is_served_here(const UnitName& unit) {
  const Locked locked(topology_lock());
  for (const Member& member : lockspace().members()) {
    if (member.serves(unit)) return true;
  }
  return false;
}

}  // namespace

int ClusterMode::join(std::span<const uint8_t> id, const scst_cluster_ops& ops, scst_text* error) {
  if (is_on()) return 0;
  const UnitName unit(id);
  if (id.empty()) return fail(error, -ENOENT, "%s has no identity by which servers could know it", device_.c_name());
  if (is_served_here(unit)) return fail(error, -EEXIST, "another device in cluster_mode has the same identity");
  if (device_.persistent().is_unknown()) {
    return fail(error, -EBADMSG, "the saved reservations are unusable; write discard to pr_file_status first");
  }
  // Its own, so that it waits behind no other device.
  WorkQueue queue(os_workqueue_create("scst_cluster", OS_WORK_THIS_CPU));
  Member* const member =
      queue ? try_make<Member>(OS_MAY_SLEEP, device_, unit, ops, std::move(queue)).release() : nullptr;
  if (member == nullptr) return fail(error, -ENOMEM, "out of memory");
  {
    const Locked topology(topology_lock());
    {
      const Locked locked(lock_);
      member_ = member;
    }
    lockspace().add(*member);
  }
  const int result = lockspace().await_join(error);
  result < 0 ? leave() : member->await_join();
  return result;
}

void ClusterMode::leave() {
  Member* const member = member_;
  if (member == nullptr) return;
  member->detach();
  if (device_.reservation().is_held_elsewhere()) device_.reservation().follow_cluster(false);
  {
    const Locked locked(lock_);
    member_ = nullptr;
  }
  {
    const Locked locked(topology_lock());
    move_to(Contact::kGood);
  }
  timer_.cancel();
  member->put();
}

Ref<Member> ClusterMode::member() const {
  if (!is_on()) return {};
  const Locked locked(lock_);
  return Ref<Member>(member_);
}

const char* ClusterMode::describe() const {
  const Ref<Member> own = member();
  if (!own) return "off";
  if (!own->has_joined()) return "joining";
  const Contact contact = contact_;
  return contact == Contact::kGood ? "joined" : contact == Contact::kInterrupted ? "recovering" : "cut_off";
}

void ClusterMode::propose(Command& cmd, Proposal& proposal) const {
  const Ref<Member> own = member();
  own ? own->propose(cmd, proposal) : static_cast<void>(cmd.fail_with_status(SCST_STATUS_BUSY));
}

// Otherwise another server's older copy would rank alike at the next join, and could win.
void ClusterMode::note_change_alone(const Command& cmd) {
  if (cmd.has_failed() || cmd.cdb()[0] != opcode::kReserveOut) return;
  if (version_outside == 0 && !device_.persistent().state().persists) return;
  const uint64_t saved = load_saved_version(device_.c_name());
  const uint64_t last = std::max<uint64_t>(saved, version_outside);
  if (last == 0) return;
  version_outside = std::max(last + 1, os_wall_clock_ms());
  if (const int result = saved != 0 ? save_version(device_.c_name(), version_outside) : 0; result < 0) {
    log(OS_LOG_ERROR, "%s: the version of the reservations cannot be saved (error %d)", device_.c_name(), result);
  }
}

bool ClusterMode::await_contact(Command& cmd) const {
  const Ref<Member> own = member();
  return !own || own->await_contact(cmd);
}

bool ClusterMode::spread_reset(uint32_t sense, uint64_t& ticket) const {
  const Ref<Member> own = member();
  if (own && ticket == 0) ticket = own->spread_reset(sense);
  return !own || own->has_spread_reset(ticket);
}

void ClusterMode::note_release() const {
  if (const Ref<Member> own = member()) own->wake();
}

std::optional<Standing> ClusterMode::standing() const {
  const Contact contact = contact_;
  if (contact == Contact::kGood) return {};
  return contact == Contact::kInterrupted ? Standing::kUnsettled : Standing::kUnknown;
}

void ClusterMode::set_in_contact(bool in_contact) {
  if (in_contact) return move_to(Contact::kGood);
  if (contact_ != Contact::kGood) return;
  interrupted_ms_ = os_now_ms();
  move_to(Contact::kInterrupted);
  timer_.queue(executor().housekeeping(), kPatienceMs);
}

void ClusterMode::move_to(Contact contact) {
  const Contact before = contact_.exchange(contact);
  if (before == contact) return;
  if (contact == Contact::kInterrupted) device_.hold();
  device_.persistent().refresh_standings();
  if (before == Contact::kInterrupted) device_.release_hold_locked();
}

void ClusterMode::lose_patience() {
  {
    const Locked locked(topology_lock());
    if (contact_ != Contact::kInterrupted) return;
    // The timer may be that of an earlier interruption.
    if (const uint64_t waited_ms = os_now_ms() - interrupted_ms_; waited_ms < kPatienceMs) {
      timer_.queue(executor().housekeeping(), kPatienceMs - waited_ms);
      return;
    }
    move_to(Contact::kLost);
  }
  log(OS_LOG_ERROR, "%s: not ready until the cluster has quorum, and has fenced any server that failed",
      device_.c_name());
  send_operator_event("cut_off", "device", device_.c_name(), "");
}

}  // namespace scst::cluster
