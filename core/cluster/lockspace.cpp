// SPDX-License-Identifier: GPL-2.0
#include "core/cluster/lockspace.hpp"

#include <algorithm>

#include "core/base/errno.hpp"
#include "core/base/log.hpp"
#include "core/cluster/member.hpp"
#include "core/task/executor.hpp"

namespace scst::cluster {
namespace {

constexpr unsigned kRejoinDelayMs = 2000;

const char* why_not_joined(int error) {
  switch (error) {
    case -ENOPKG:
      return "the module scst_dlm cannot be loaded";
    case -EUNATCH:
    case -ENOTCONN:
      return "dlm_controld is not running";
    case -EBADR:
      return "cluster_name is not the name that Corosync has";
    case -EOPNOTSUPP:
      return "the DLM's recover_callbacks are off";
    default:
      return "the DLM refused";
  }
}

}  // namespace

void Lockspace::stop() {
  changed_.wait([this] { return !in_use_; });
  work_.cancel();
}

void Lockspace::add(Member& member) {
  members_.push_back(member);
  member.contact_changed();
  if (joined_) return;
  in_use_ = true;
  failure_ = 0;
  if (awaited_since_ms_ == 0) awaited_since_ms_ = os_now_ms() | 1;
  work_.hasten(executor().housekeeping());
}

int Lockspace::await_join(scst_text* error) {
  // Many devices wait once, and not each.
  const uint64_t since_ms = awaited_since_ms_;
  const uint64_t waited_ms = since_ms != 0 ? (os_now_ms() | 1) - since_ms : 0;
  const unsigned patience_ms =
      joined_ && since_ms == 0 ? 0 : kJoinPatienceMs - std::min<uint64_t>(waited_ms, kJoinPatienceMs);
  changed_.wait([this] { return is_running() || failure_ != 0; }, patience_ms);
  const int failure = joined_ ? 0 : failure_.load();
  return failure == 0 ? 0 : fail(error, failure, "cannot join the cluster: %s", why_not_joined(failure));
}

void Lockspace::remove(Member& member) {
  const Locked locked(topology_lock());
  members_.remove(member);
  if (members_.empty()) work_.hasten(executor().housekeeping());
}

int Lockspace::join() {
  TextBuffer<128> setting;
  if (const int result = scst_config_read("cluster_name", &setting); result < 0) return result;
  setting.data[std::min(setting.view().find('\n'), setting.length)] = '\0';
  manager_ = os_lock_manager_get();
  if (manager_ == nullptr) return -ENOPKG;
  const auto event = [](void* self, bool running) { static_cast<Lockspace*>(self)->note_event(running); };
  const int result = manager_->join(setting.c_str(), event, this, &handle_);
  if (result < 0) os_lock_manager_put();
  return result;
}

void Lockspace::pursue() {
  bool joins = false;
  {
    const Locked locked(topology_lock());
    joins = !members_.empty();
    if (joined_ && (joins || !running_)) return;
    joined_ = running_ = false;
    joining_ = joins;
    tell_members();
  }
  const int result = joins ? join() : 0;
  if (!joins && handle_ != nullptr) {
    manager_->leave(std::exchange(handle_, nullptr));
    os_lock_manager_put();
  }
  const Locked locked(topology_lock());
  joining_ = false;
  joined_ = joins && result == 0;
  in_use_ = joins || !members_.empty();
  if (result < 0 || !in_use_) awaited_since_ms_ = 0;
  if (result < 0) {
    failure_ = result;
    log(OS_LOG_ERROR, "cannot join the cluster: %s (error %d)", why_not_joined(result), result);
    work_.queue(executor().housekeeping(), kRejoinDelayMs);
  }
  tell_members();
}

void Lockspace::note_event(bool running) {
  const Locked locked(topology_lock());
  ++epoch_;
  running_ = running;
  if (joined_ && !members_.empty()) {
    log(OS_LOG_INFO, running ? "the cluster is running" : "the cluster has stopped, and its devices wait");
  }
  if (joined_ && members_.empty()) work_.hasten(executor().housekeeping());
  tell_members();
}

void Lockspace::tell_members() {
  if (is_running()) awaited_since_ms_ = 0;
  pin_.hold(joining_ || (joined_ && !running_));
  for (Member& member : members_) member.contact_changed();
  changed_.wake_all();
}

}  // namespace scst::cluster
