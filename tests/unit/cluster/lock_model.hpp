// SPDX-License-Identifier: GPL-2.0
// A lock manager for several servers in one process. The device whose identity is "NAME@N" is NAME on server N.
#pragma once

#include <array>
#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <list>
#include <map>
#include <mutex>
#include <set>
#include <string>

#include "core/cluster/lock_manager.h"

namespace scst::test {

// One at a time.
class LockModel {
 public:
  LockModel();
  ~LockModel();

  // From here on the server hears nothing, and what it asks for is not granted. Nobody has noticed yet.
  void cut_off(int server);
  // Until fence(), nothing is granted.
  void stop();
  // Drops the server's locks, and starts again. What is left of it runs on alone. With `was_master` all values go too.
  void fence(int server, bool was_master);
  // Stops and fences the server before its conversion of this number, counted from now.
  void fail_at(int server, int conversion, bool was_master);
  bool has_failed(int server);
  int conversions();
  size_t open_locks();

  std::atomic<int> join_result{0};
  std::atomic<bool> joined{false};

 private:
  using Value = std::array<uint8_t, OS_LOCK_VALUE_SIZE>;
  struct Lock;
  struct Resource {
    Value value{};
    std::list<Lock*> locks;
    std::list<Lock*> queue;
  };

  static LockModel& self();
  static int join(const char* cluster, os_lockspace_event* event, void* arg, os_lockspace** space);
  static os_cluster_lock* open(os_lockspace* space, const void* name, size_t length, uint8_t* value,
                               void (*wanted)(void*), void* arg);
  static int convert(os_cluster_lock* handle, os_lock_mode mode, bool wait);
  static void close(os_cluster_lock* handle);
  static bool is_blocked_by(const Lock& holder, const Lock& lock, os_lock_mode mode);
  bool can_serve(const Lock& lock) const;
  void grant(Resource& resource);

  std::mutex mutex_;
  std::condition_variable changed_;
  std::map<std::string, Resource> resources_;
  std::set<int> cut_off_;
  std::set<int> fenced_;
  bool running_ = true;
  int conversions_ = 0;
  int doomed_ = 0;
  int conversions_to_doom_ = 0;
  bool doomed_is_master_ = false;
  os_lockspace_event* event_ = nullptr;
  void* event_arg_ = nullptr;
};

}  // namespace scst::test
