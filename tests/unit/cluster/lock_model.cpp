// SPDX-License-Identifier: GPL-2.0
#include "tests/unit/cluster/lock_model.hpp"

#include <algorithm>
#include <cerrno>
#include <memory>
#include <utility>

#include "core/cluster/posix/host.hpp"
#include "core/os/posix/host.hpp"

struct os_cluster_lock {};
struct os_lockspace {};

namespace scst::test {
namespace {

LockModel* the_model;
os_lockspace the_space;

}  // namespace

struct LockModel::Lock : os_cluster_lock {
  std::string name;
  int server;
  uint8_t* value;
  void (*wanted)(void*);
  void* arg;
  os_lock_mode mode = OS_LOCK_NONE;
  os_lock_mode requested = OS_LOCK_NONE;
  bool was_told = false;
};

LockModel::LockModel() {
  static constexpr os_lock_manager kManager{join, [](os_lockspace*) { self().joined = false; }, open, convert, close};
  the_model = this;
  posix::lock_manager = &kManager;
}

LockModel::~LockModel() { posix::lock_manager = nullptr; }

LockModel& LockModel::self() { return *the_model; }

int LockModel::join(const char* cluster, os_lockspace_event* event, void* arg, os_lockspace** space) {
  if (*cluster != '\0' && std::string(cluster) != "pair") return -EBADR;
  if (self().join_result != 0) return self().join_result;
  self().event_ = event;
  self().event_arg_ = arg;
  self().joined = true;
  *space = &the_space;
  event(arg, true);
  return 0;
}

os_cluster_lock* LockModel::open(os_lockspace* /*space*/, const void* name, size_t length, uint8_t* value,
                                 void (*wanted)(void*), void* arg) {
  const std::string whole(static_cast<const char*>(name), length);
  const size_t at = whole.rfind('@');
  auto* const lock = new Lock{{}, whole.substr(0, at), std::stoi(whole.substr(at + 1)), value, wanted, arg};
  const std::lock_guard locked(self().mutex_);
  if (!self().fenced_.contains(lock->server)) self().resources_[lock->name].locks.push_back(lock);
  return lock;
}

bool LockModel::is_blocked_by(const Lock& holder, const Lock& lock, os_lock_mode mode) {
  return &holder != &lock && holder.mode != OS_LOCK_NONE && std::max(holder.mode, mode) == OS_LOCK_EXCLUSIVE;
}

bool LockModel::can_serve(const Lock& lock) const { return running_ && !cut_off_.contains(lock.server); }

void LockModel::grant(Resource& resource) {
  while (!resource.queue.empty() && running_) {
    Lock& next = *resource.queue.front();
    bool blocked = false;
    for (Lock* const holder : resource.locks) {
      if (!is_blocked_by(*holder, next, next.requested)) continue;
      blocked = true;
      if (holder->wanted != nullptr && can_serve(*holder) && !std::exchange(holder->was_told, true)) {
        holder->wanted(holder->arg);
      }
    }
    if (blocked) break;
    if (next.value != nullptr && next.mode == OS_LOCK_NONE) std::ranges::copy(resource.value, next.value);
    next.mode = next.requested;
    next.was_told = false;
    resource.queue.pop_front();
  }
  changed_.notify_all();
}

int LockModel::convert(os_cluster_lock* handle, os_lock_mode mode, bool wait) {
  posix::might_sleep();
  LockModel& model = self();
  Lock& lock = *static_cast<Lock*>(handle);
  std::unique_lock locked(model.mutex_);
  ++model.conversions_;
  if (lock.server == model.doomed_ && model.conversions_to_doom_-- == 0) {
    const bool was_master = model.doomed_is_master_;
    locked.unlock();
    model.stop();
    model.fence(lock.server, was_master);
    locked.lock();
  }
  const auto is_fenced = [&] { return model.fenced_.contains(lock.server); };
  model.changed_.wait(locked, [&] { return is_fenced() || model.can_serve(lock); });
  if (is_fenced()) return 0;

  Resource& resource = model.resources_.at(lock.name);
  const auto blocks = [&](const Lock* holder) { return is_blocked_by(*holder, lock, mode); };
  if (!wait && std::ranges::any_of(resource.locks, blocks)) return -EAGAIN;
  if (mode > lock.mode) {
    lock.requested = mode;
    resource.queue.push_back(&lock);
  } else {
    if (lock.value != nullptr && lock.mode == OS_LOCK_EXCLUSIVE) {
      std::copy_n(lock.value, resource.value.size(), resource.value.begin());
    }
    lock.mode = mode;
    lock.was_told = false;
  }
  model.grant(resource);
  model.changed_.wait(locked, [&] { return is_fenced() || (lock.mode == mode && model.can_serve(lock)); });
  return 0;
}

void LockModel::close(os_cluster_lock* handle) {
  posix::might_sleep();
  LockModel& model = self();
  const std::unique_ptr<Lock> lock(static_cast<Lock*>(handle));
  std::unique_lock locked(model.mutex_);
  model.changed_.wait(locked, [&] { return model.fenced_.contains(lock->server) || model.can_serve(*lock); });
  if (model.fenced_.contains(lock->server)) return;
  Resource& resource = model.resources_.at(lock->name);
  resource.locks.remove(lock.get());
  resource.locks.empty() ? static_cast<void>(model.resources_.erase(lock->name)) : model.grant(resource);
}

void LockModel::cut_off(int server) {
  const std::lock_guard locked(mutex_);
  cut_off_.insert(server);
}

void LockModel::stop() {
  {
    const std::lock_guard locked(mutex_);
    running_ = false;
  }
  event_(event_arg_, false);
}

void LockModel::fence(int server, bool was_master) {
  {
    const std::lock_guard locked(mutex_);
    fenced_.insert(server);
    running_ = true;
    const auto is_its = [&](const Lock* lock) { return lock->server == server; };
    const auto is_writing = [&](const Lock* lock) { return is_its(lock) && lock->mode == OS_LOCK_EXCLUSIVE; };
    for (auto& [name, resource] : resources_) {
      if (was_master || std::ranges::any_of(resource.locks, is_writing)) resource.value = {};
      resource.locks.remove_if(is_its);
      resource.queue.remove_if(is_its);
      grant(resource);
    }
    std::erase_if(resources_, [](const auto& entry) { return entry.second.locks.empty(); });
    changed_.notify_all();
  }
  event_(event_arg_, true);
}

void LockModel::fail_at(int server, int conversion, bool was_master) {
  const std::lock_guard locked(mutex_);
  doomed_ = server;
  conversions_to_doom_ = conversion;
  doomed_is_master_ = was_master;
}

bool LockModel::has_failed(int server) {
  const std::lock_guard locked(mutex_);
  return fenced_.contains(server);
}

int LockModel::conversions() {
  const std::lock_guard locked(mutex_);
  return conversions_;
}

size_t LockModel::open_locks() {
  const std::lock_guard locked(mutex_);
  size_t count = 0;
  for (const auto& [name, resource] : resources_) count += resource.locks.size();
  return count;
}

}  // namespace scst::test
