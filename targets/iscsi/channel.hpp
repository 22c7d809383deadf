// SPDX-License-Identifier: GPL-2.0
// A connection as a carrier of PDUs: its socket, its sequence numbers, and the queue of PDUs that belong to no SCSI
// command. Only the connection's thread uses it.
#pragma once

#include <span>

#include "core/base/list.hpp"
#include "targets/iscsi/address.hpp"
#include "targets/iscsi/command_window.hpp"
#include "targets/iscsi/receiver.hpp"
#include "targets/iscsi/sender.hpp"

namespace scst::iscsi {

struct Endpoints {
  Address local;
  Address peer;
};

// A PDU with memory of its own. The data follows the structure.
struct ControlPdu : Link<> {
  std::span<uint8_t> data() { return {reinterpret_cast<uint8_t*>(this + 1), length}; }

  Header header{};
  uint32_t length = 0;
};

class Channel : Pinned {
 public:
  enum State : uint8_t {
    kOpen,
    kClosing,  // nothing more is read, and only control PDUs are sent
    kClosed,
  };

  // Takes the socket over.
  Channel(iscsi_socket* socket, const Endpoints& endpoints)
      : endpoints_(endpoints), socket_(socket), receiver_(socket), sender_(socket) {}
  ~Channel() { release(); }

  const Endpoints& endpoints() const { return endpoints_; }
  void watch(void (*ready)(void*), void* arg) { iscsi_socket_watch(socket_, ready, arg); }
  Receiver& receiver() { return receiver_; }
  Sender& sender() { return sender_; }
  CommandWindow& window() { return window_; }
  // The PDU that is being received.
  const Header& request() const { return receiver_.header(); }

  // The longest data segments, each way.
  uint32_t max_receive = kDefaultSegmentLength;
  uint32_t max_send = kDefaultSegmentLength;
  // From the next PDU received, and for all that are sent after the last Login Response.
  void use_digests(bool header, bool data);

  void start_status_numbers(uint32_t first) { stat_sn_ = first; }
  // Fills in the sequence numbers of a PDU that goes out now.
  void number(HeaderSpan header, bool carries_status) {
    store(header, bhs::kStatSn, stat_sn_);
    stat_sn_ += carries_status ? 1 : 0;
    window_.announce(header);
  }

  // A final PDU with the task tag `tag`. Without memory, the channel is dropped and the result is null.
  Owned<ControlPdu> make_pdu(uint8_t opcode, uint32_t tag, uint32_t length = 0);
  Owned<ControlPdu> make_reply(uint8_t opcode, uint32_t length = 0) {
    return make_pdu(opcode, load(request(), bhs::kTaskTag), length);
  }
  void send(Owned<ControlPdu> pdu);
  // Rejects the request. The second form then closes the channel, and logs why.
  void reject(reject::Reason reason);
  void reject_and_close(reject::Reason reason, const char* why);
  // So much is waiting to be sent that no more requests should be read.
  bool congested() const { return queued_bytes_ > kMaxQueuedBytes; }

  bool has_output() const { return !queued_.empty(); }
  // Adds to the sender's batch, before the commands' PDUs.
  void frame_control_pdus() {
    if (!queued_.empty() || digests_pending_) frame_queue();
  }
  // After them: a NOP-In, unless the batch has a PDU that announces the window anyway.
  void frame_window_update();
  // True when the batch is out.
  bool flush();

  State state() const { return state_; }
  bool is_open() const { return state_ == kOpen; }
  void close_when_sent();
  // Closes without sending more. With a reason, which is logged, the peer gets a reset.
  void drop(const char* why = nullptr);
  // Lets go of the socket and of everything that was to be sent.
  void release();

 private:
  static constexpr size_t kMaxQueuedBytes = 64 * 1024;

  void frame_queue();
  void free_all(List<ControlPdu>& pdus);
  void log_closing(const char* why) const;

  const Endpoints endpoints_;
  iscsi_socket* socket_;
  State state_ = kOpen;
  bool reset_ = false;
  bool digests_pending_ = false;
  bool header_digest_ = false;
  bool data_digest_ = false;
  uint32_t stat_sn_ = 0;
  CommandWindow window_;
  List<ControlPdu> queued_;
  List<ControlPdu> in_batch_;
  size_t queued_bytes_ = 0;  // of both lists
  Receiver receiver_;
  Sender sender_;
};

}  // namespace scst::iscsi
