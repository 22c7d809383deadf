// SPDX-License-Identifier: GPL-2.0
#include "targets/iscsi/connection.hpp"

#include <algorithm>

#include "core/base/hot_path.hpp"

namespace scst::iscsi {
namespace {

// A turn takes PDUs until the bytes that they bring or ask for, and a charge for each, add up to the budget.
constexpr size_t kTurnBudget = 1 << 20;
constexpr size_t kPduCharge = 4096;
constexpr unsigned kBatchesPerTurn = 2;

}  // namespace

Connection::Connection(Services& services, iscsi_socket* socket, const Endpoints& endpoints)
    : Job(services.workers.for_logins()),
      services_(services),
      seat_(*this, endpoints.peer),
      peer_is_local_(is_loopback(endpoints.peer) || same_ip(endpoints.peer, endpoints.local)),
      text_(services, channel_, seat_.identity),
      channel_(socket, endpoints) {}

void Connection::create(Services& services, iscsi_socket* socket, const Endpoints& endpoints) {
  Owned<Connection> owned = try_make<Connection>(OS_MAY_SLEEP, services, socket, endpoints);
  if (!owned) return iscsi_socket_close(socket, true);
  owned->login_ = try_make<Login>(OS_MAY_SLEEP, services, owned->channel_, owned->seat_.identity);
  if (!owned->login_ || !owned->channel_.receiver().resize(Receiver::kSmallBuffer)) return;

  // We are on the connection's own worker, so its first turn comes after this.
  Connection& connection = *owned.release();
  services.registry.enter(connection.seat_);
  // A local peer's packets are delivered by the task that sends them.
  const auto ready = [](void* self) {
    static_cast<Connection*>(self)->wake(kSocketReady, static_cast<Connection*>(self)->peer_is_local_);
  };
  connection.channel_.watch(ready, &connection);
  connection.start_timer();
  connection.wake(kSocketReady);
}

Job::Turn Connection::run(uint32_t signals) {
  if ((signals & kCloseRequested) != 0) channel_.drop();
  if (session_) {
    if ((signals & kInboxFilled) != 0) session_->read_inbox();
    if ((signals & kCommandAborted) != 0) session_->commands().stop_aborted();
  }
  if (channel_.state() == Channel::kClosed) return wind_down(signals);

  bool more = receive();
  // After reading, so that our own delay does not count against the peer.
  if ((signals & kTimerFired) != 0) tick();
  if (phase_ == kAdmission && channel_.is_open()) {
    admit();
    more = phase_ == kFullFeature;
  }
  if ((signals & (kScsiEvent | kRedirectChanged)) != 0) send_messages(signals);
  const bool was_congested = channel_.congested();
  more |= transmit();
  more |= was_congested && !channel_.congested();
  if (phase_ == kLogout && reply_ && (!session_ || session_->is_idle())) {
    finish_logout();
    more = true;
  }
  if (channel_.state() == Channel::kClosed) return wind_down(signals);
  if (!ticking_fast_ && signals != kTimerFired) keep_ticking();
  if (!session_) return {more ? Turn::kAgain : Turn::kIdle};
  Commands& commands = session_->commands();
  return {more || commands.has_notes() ? Turn::kAgain : Turn::kIdle, commands.take_count()};
}

// The socket goes at once. The rest stays until the core has given back every command and let go of the session.
Job::Turn Connection::wind_down(uint32_t signals) {
  channel_.release();
  if (!session_) return {Turn::kFinished};
  if ((signals & kSessionUnregistered) != 0) {
    session_->read_inbox();
    return {Turn::kFinished};
  }
  services_.registry.note_leaving(seat_);
  session_->end();
  session_->commands().settle();
  return {session_->commands().has_notes() ? Turn::kAgain : Turn::kIdle};
}

void Connection::finish() {
  timer_.cancel();
  if (session_) --worker().sessions;
  // The seat leaves its target's list while the session or the login still holds the target. The driver may go
  // once the count has dropped, so that comes last.
  Registry& registry = services_.registry;
  registry.leave(seat_);
  Destroy{}(this);
  registry.count_out();
}

// Input

HOT_PATH bool Connection::receive() {
  Receiver& receiver = channel_.receiver();
  if (session_) scst_sess_begin_batch(session_->core());
  size_t spent = 0;
  while (spent < kTurnBudget && (in_data_ ? channel_.is_open() : wants_input())) {
    Receiver::Result result = in_data_ ? Receiver::kComplete : receiver.read_header();
    if (result == Receiver::kBadDigest) channel_.drop("header digest error");
    if (result == Receiver::kComplete) {
      if (!std::exchange(in_data_, true)) spent += begin_pdu();
      if (!channel_.is_open()) break;
      result = receiver.read_data();
    }
    if (result == Receiver::kEnded) channel_.drop();
    if (result == Receiver::kWouldBlock || !channel_.is_open()) break;
    in_data_ = false;
    end_pdu(result == Receiver::kComplete);
  }
  if (session_) scst_sess_end_batch(session_->core());
  return spent >= kTurnBudget;
}

// Whether the request is to be served. One that is not immediate then has a place in the window.
bool Connection::take_number() {
  const Header& header = channel_.request();
  if (load(header, bhs::kImmediate)) return true;
  const CommandWindow::Verdict verdict = channel_.window().admit(load(header, bhs::kCmdSn));
  // 4.2.2.1: a number outside the window is ignored. With one connection and no recovery, nothing can fill a gap.
  if (verdict == CommandWindow::kAfterGap) channel_.reject_and_close(reject::kProtocolError, "a CmdSN is missing");
  return verdict == CommandWindow::kInOrder;
}

size_t Connection::begin_pdu() {
  const Header& header = channel_.request();
  const uint32_t length = channel_.receiver().data_length();
  const uint8_t code = load(header, bhs::kOpcode);
  ignored_ = false;
  if (phase_ == kLogin) {
    login_->begin_pdu();
  } else if (length > channel_.max_receive) {
    channel_.reject_and_close(reject::kProtocolError, "a PDU is longer than MaxRecvDataSegmentLength");
  } else if (code == opcode::kCommand && session_) {
    ignored_ = !take_number();
    if (!ignored_) return kPduCharge + length + session_->commands().begin_command(session_->core());
  } else if (code == opcode::kDataOut && session_) {
    session_->commands().begin_data_out();
  } else {
    begin_other(code);
    if (code == opcode::kTextRequest) return kTurnBudget;
  }
  return kPduCharge + length;
}

RARE void Connection::begin_other(uint8_t code) {
  if (code == opcode::kLoginRequest || code == opcode::kCommand || code == opcode::kDataOut ||
      (code == opcode::kTaskRequest && !session_)) {
    return channel_.reject_and_close(reject::kProtocolError, "a PDU that this session cannot have");
  }
  if (code > opcode::kLogoutRequest) {
    ignored_ = true;
    return channel_.reject(reject::kNotSupported);
  }
  ignored_ = !take_number();
  if (ignored_) return;
  if (code == opcode::kNopOut) begin_nop();
  if (code == opcode::kTextRequest) text_.begin_pdu();
}

void Connection::begin_nop() {
  const Header& header = channel_.request();
  if (load(header, bhs::kTaskTag) == kNoTag) return;
  reply_ = channel_.make_reply(opcode::kNopIn, std::min(channel_.receiver().data_length(), channel_.max_send));
  if (!reply_) return;
  store(reply_->header, bhs::kLun, load(header, bhs::kLun));
  store(reply_->header, bhs::kTransferTag, kNoTag);
  channel_.receiver().set_sink(Sink(reply_->data()));
}

void Connection::end_pdu(bool intact) {
  if (phase_ == kLogin) {
    login_->end_pdu();
    if (login_->is_agreed()) enter(kAdmission);
    return;
  }
  const uint8_t code = load(channel_.request(), bhs::kOpcode);
  if (!intact) {
    // 7.8: a command fails with its Data-Out. Any other PDU would have to be sent again, which takes recovery.
    if (code != opcode::kDataOut) return channel_.reject_and_close(reject::kDataDigestError, "data digest error");
    channel_.reject(reject::kDataDigestError);
  }
  if (ignored_) return;
  if (code == opcode::kCommand || code == opcode::kDataOut) return session_->commands().end_data(intact);
  // Only commands keep their places in the window.
  if (!load(channel_.request(), bhs::kImmediate)) channel_.window().release();
  switch (code) {
    case opcode::kNopOut:
      return channel_.send(std::move(reply_));
    case opcode::kTaskRequest:
      return session_->task_management().start(session_->core());
    case opcode::kTextRequest:
      return text_.end_pdu(session_ ? &session_->target() : nullptr);
    default:
      return log_out();
  }
}

// Output

// Not in a discovery session, whose initiator expects no NOP-In.
bool Connection::owes_window_update() {
  return channel_.window().has_news() && session_ && phase_ == kFullFeature && channel_.is_open();
}

bool Connection::has_output() {
  return channel_.has_output() || (session_ && channel_.is_open() && session_->commands().has_output()) ||
         owes_window_update();
}

bool Connection::transmit() {
  Commands* commands = session_ ? &session_->commands() : nullptr;
  if (commands != nullptr) commands->settle();
  for (unsigned batch = 0; batch < kBatchesPerTurn; ++batch) {
    if (channel_.sender().empty()) {
      if (!has_output()) return false;
      channel_.frame_control_pdus();
      if (commands != nullptr && channel_.is_open()) commands->frame();
      if (owes_window_update()) channel_.frame_window_update();
    }
    if (channel_.state() == Channel::kClosed || !channel_.flush()) return false;
    if (commands != nullptr) commands->batch_sent();
  }
  return has_output();
}

// Phases

login::Outcome Connection::start_session() {
  constexpr login::Outcome kNoMemory{login::kOutOfResources, "out of memory"};
  if (!channel_.receiver().resize(Receiver::kLargeBuffer)) return kNoMemory;
  Worker& home = services_.workers.least_loaded();
  Owned<Session> session =
      try_make<Session>(OS_MAY_SLEEP, services_.registry, seat_, channel_, home, login_->target(), login_->settings());
  if (!session) return kNoMemory;
  if (!session->start()) return {login::kOutOfResources, "the core has refused the session", true};
  session_ = std::move(session);
  move_to(home);
  ++home.sessions;
  return {};
}

void Connection::admit() {
  if (const login::Outcome outcome = login_->check_access(); outcome.failed()) return login_->refuse(outcome);
  if (Target* target = login_->target().get()) {
    const Registry::Admission admission = services_.registry.admit(seat_, *target, login_->settings()[kMaxSessions]);
    if (admission.must_wait) return;
    const login::Outcome outcome = admission.outcome.failed() ? admission.outcome : start_session();
    if (outcome.failed()) return login_->refuse(outcome);
  } else {
    seat_.identity.tsih = 1;  // no other connection can name a discovery session, so any number serves
  }
  login_->accept();
  login_.reset();
  enter(kFullFeature);
  // A change since check_access() may have missed this session.
  send_messages(kRedirectChanged);
}

void Connection::send_messages(uint32_t signals) {
  if (!session_ || phase_ != kFullFeature) return;
  if ((signals & kScsiEvent) != 0) session_->messages().send_noted();
  if ((signals & kRedirectChanged) == 0) return;
  const bool redirected = session_->target().redirect_from(channel_.endpoints().local).has_value();
  if (redirected && !logout_requested_) session_->messages().request_logout();
  logout_requested_ = redirected;
}

RARE void Connection::log_out() {
  const Header& header = channel_.request();
  const uint8_t reason = load(header, logout::kReason);
  if (reason > logout::kRemoveForRecovery) return channel_.reject(reject::kInvalidField);
  reply_ = channel_.make_reply(opcode::kLogoutResponse);
  if (!reply_) return;
  const bool other_connection = reason != logout::kCloseSession && load(header, logout::kCid) != seat_.identity.cid;
  if (other_connection || reason == logout::kRemoveForRecovery) {
    store(reply_->header, logout::kResponse, other_connection ? logout::kNoSuchCid : logout::kCannotRecover);
    return channel_.send(std::move(reply_));
  }
  // The answer waits for the commands, so that no write lands after it.
  enter(kLogout);
  if (session_) session_->commands().stop_all_data();
}

void Connection::finish_logout() {
  services_.registry.note_leaving(seat_);
  channel_.send(std::move(reply_));
  channel_.close_when_sent();
}

}  // namespace scst::iscsi
