// SPDX-License-Identifier: GPL-2.0
#include "targets/iscsi/channel.hpp"

#include <algorithm>

#include "core/base/hot_path.hpp"
#include "core/base/log.hpp"

namespace scst::iscsi {

void Channel::use_digests(bool header, bool data) {
  receiver_.use_digests(header, data);
  header_digest_ = header;
  data_digest_ = data;
  digests_pending_ = true;
}

Owned<ControlPdu> Channel::make_pdu(uint8_t opcode, uint32_t tag, uint32_t length) {
  void* memory = os_alloc(sizeof(ControlPdu) + length, OS_MAY_SLEEP);
  if (memory == nullptr) {
    drop("out of memory");
    return nullptr;
  }
  Owned<ControlPdu> pdu(::new (memory) ControlPdu);
  pdu->length = length;
  store(pdu->header, bhs::kOpcode, opcode);
  store(pdu->header, bhs::kFinal, true);
  store(pdu->header, bhs::kTaskTag, tag);
  return pdu;
}

void Channel::send(Owned<ControlPdu> pdu) {
  if (!pdu || state_ != kOpen) return;
  queued_bytes_ += sizeof(ControlPdu) + pdu->length;
  queued_.push_back(*pdu.release());
}

RARE void Channel::reject(reject::Reason reason) {
  Owned<ControlPdu> pdu = make_pdu(opcode::kReject, kNoTag, kHeaderSize);
  if (!pdu) return;
  store(pdu->header, reject::kReason, reason);
  std::copy(request().begin(), request().end(), pdu->data().begin());
  send(std::move(pdu));
}

RARE void Channel::reject_and_close(reject::Reason reason, const char* why) {
  if (state_ != kOpen) return;
  log_closing(why);
  reject(reason);
  close_when_sent();
}

void Channel::frame_queue() {
  while (sender_.has_room()) {
    ControlPdu* pdu = queued_.pop_front();
    const uint8_t code = pdu != nullptr ? load(pdu->header, bhs::kOpcode) : 0;
    if (code != opcode::kLoginResponse && std::exchange(digests_pending_, false)) {
      sender_.use_digests(header_digest_, data_digest_);
    }
    if (pdu == nullptr) return;
    in_batch_.push_back(*pdu);
    const HeaderSpan header = sender_.begin_pdu();
    std::copy(pdu->header.begin(), pdu->header.end(), header.begin());
    // 11.19.2: a NOP-In that answers nothing does not advance StatSN.
    number(header, code != opcode::kNopIn || load(header, bhs::kTaskTag) != kNoTag);
    if (pdu->length != 0) sender_.add(pdu->data());
    sender_.end_pdu(header);
  }
}

void Channel::frame_window_update() {
  if (!sender_.empty()) return;
  const HeaderSpan header = sender_.begin_pdu();
  store(header, bhs::kOpcode, opcode::kNopIn);
  store(header, bhs::kFinal, true);
  store(header, bhs::kTaskTag, kNoTag);
  store(header, bhs::kTransferTag, kNoTag);
  number(header, false);
  sender_.end_pdu(header);
}

bool Channel::flush() {
  const Sender::Result result = sender_.flush();
  if (result == Sender::kEnded) drop();
  if (result != Sender::kComplete) return false;
  if (!in_batch_.empty()) free_all(in_batch_);
  if (state_ == kClosing && queued_.empty()) drop();
  return true;
}

void Channel::close_when_sent() {
  if (state_ == kOpen) state_ = queued_.empty() && sender_.empty() ? kClosed : kClosing;
}

RARE void Channel::drop(const char* why) {
  if (state_ == kClosed) return;
  if (why != nullptr) log_closing(why);
  reset_ = why != nullptr;
  state_ = kClosed;
}

void Channel::release() {
  state_ = kClosed;
  if (socket_ != nullptr) iscsi_socket_close(std::exchange(socket_, nullptr), reset_);
  free_all(queued_);
  free_all(in_batch_);
}

void Channel::free_all(List<ControlPdu>& pdus) {
  while (const Owned<ControlPdu> pdu{pdus.pop_front()}) queued_bytes_ -= sizeof(ControlPdu) + pdu->length;
}

void Channel::log_closing(const char* why) const {
  log(OS_LOG_WARNING, "closing the connection from %s: %s", PortalText(endpoints_.peer).c_str(), why);
}

}  // namespace scst::iscsi
