// SPDX-License-Identifier: GPL-2.0
// What a session is told without having asked (RFC 7143 11.9).
#pragma once

#include <scst/scst_target.h>

#include <array>

#include "core/base/lock.hpp"
#include "targets/iscsi/channel.hpp"
#include "targets/iscsi/worker.hpp"

namespace scst::iscsi {

class AsyncMessages : Pinned {
 public:
  // How long an initiator has to follow a request to log out.
  static constexpr unsigned kLogoutSeconds = 30;

  AsyncMessages(Channel& channel, Job& connection) : channel_(channel), connection_(connection) {}

  // From any thread that may sleep. Copies an event that is worth sending, and raises kScsiEvent. It replaces one
  // that has not been sent yet.
  void note(const scst_aen* event) EXCLUDES(lock_);

  // On the connection's thread.
  void send_noted() EXCLUDES(lock_);
  void request_logout();

 private:
  Channel& channel_;
  Job& connection_;
  Mutex lock_{lock_class<"iscsi.events">};
  std::array<uint8_t, kLunSize> lun_ GUARDED_BY(lock_){};
  std::array<uint8_t, SCST_SENSE_BUFFERSIZE> sense_ GUARDED_BY(lock_){};
  size_t sense_length_ GUARDED_BY(lock_) = 0;  // 0 when nothing is noted
};

}  // namespace scst::iscsi
