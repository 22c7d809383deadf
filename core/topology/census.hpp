// SPDX-License-Identifier: GPL-2.0
// Counts objects that someone may wait to see gone: a driver's targets, a target's sessions, one device.
// It is shared, so that neither the waiter nor the last member can free it under the other.
#pragma once

#include <atomic>

#include "core/base/lock.hpp"
#include "core/base/ref.hpp"

namespace scst {

class Census : public RefCounted<Census> {
 public:
  // Whether it is empty within the time that a management command may take.
  [[nodiscard]] bool wait_briefly();
  // Waits as long as it takes, and says so in the log: "`name` is waiting for its `members`".
  void wait(const char* name, const char* members);

 private:
  friend class Membership;

  std::atomic<unsigned> members_{0};
  WaitQueue emptied_{lock_class<"scst.census">};
};

// Declare it first, so that it is the last part of its object to go.
class Membership : Pinned {
 public:
  explicit Membership(const Ref<Census>& census) : census_(census) { ++census_->members_; }
  ~Membership() {
    if (--census_->members_ == 0) census_->emptied_.wake_all();
  }
  const Ref<Census>& census() const { return census_; }

 private:
  Ref<Census> census_;
};

}  // namespace scst
