// SPDX-License-Identifier: GPL-2.0
// A device's RESERVE(6) or RESERVE(10) reservation (SPC-2 5.5.2). It belongs to an I_T nexus.
#pragma once

#include <atomic>

namespace scst {

class Session;

class Reservation {
 public:
  bool is_held() const { return holder_ != nullptr; }
  bool is_held_by(const Session& session) const { return holder_ == &session; }
  // False if another session has it.
  [[nodiscard]] bool reserve(const Session& session) {
    const Session* holder = nullptr;
    return holder_.compare_exchange_strong(holder, &session) || holder == &session;
  }
  // Does nothing unless the session has it.
  void release(const Session& session) {
    const Session* holder = &session;
    holder_.compare_exchange_strong(holder, nullptr);
  }
  void clear() { holder_ = nullptr; }

 private:
  // Only compared. A session's last nexus with the device releases it, so it never outlives the session.
  std::atomic<const Session*> holder_{nullptr};
};

}  // namespace scst
