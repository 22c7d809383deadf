// SPDX-License-Identifier: GPL-2.0
// How the core's callbacks, from any thread or an interrupt, hand things to a connection's thread.
#pragma once

#include "core/base/lock.hpp"
#include "targets/iscsi/task.hpp"
#include "targets/iscsi/worker.hpp"

namespace scst::iscsi {

struct ManagementRequest;

class Inbox : Pinned {
 public:
  struct Mail {
    TaskQueue prepared;
    TaskQueue answered;
    List<Transfer> transfers;
    List<ManagementRequest> functions;
  };

  explicit Inbox(Job& connection) : connection_(connection) {}

  template <typename Queue, typename Item>
  void post(Queue Mail::*queue, Item& item) EXCLUDES(lock_) {
    // Waking inside the lock keeps the connection alive: it cannot see the item, and end, before we let go.
    const Locked locked(lock_);
    (mail_.*queue).push_back(item);
    if (!std::exchange(announced_, true)) connection_.wake(kInboxFilled, os_current_task() != nullptr);
  }

  void take(Mail& mail) EXCLUDES(lock_) {
    const Locked locked(lock_);
    mail.prepared.splice_back(mail_.prepared);
    mail.answered.splice_back(mail_.answered);
    mail.transfers.splice_back(mail_.transfers);
    mail.functions.splice_back(mail_.functions);
    announced_ = false;
  }

 private:
  Job& connection_;
  SpinLock lock_{lock_class<"iscsi.inbox">};
  Mail mail_ GUARDED_BY(lock_);
  bool announced_ GUARDED_BY(lock_) = false;
};

}  // namespace scst::iscsi
