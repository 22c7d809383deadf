// SPDX-License-Identifier: GPL-2.0
// The login phase of a connection (RFC 7143 section 6.3), up to the point where a session can start.
#pragma once

#include "targets/iscsi/authentication.hpp"
#include "targets/iscsi/channel.hpp"
#include "targets/iscsi/negotiation.hpp"
#include "targets/iscsi/services.hpp"

namespace scst::iscsi {

class Login : Pinned {
 public:
  // Fills in `identity`.
  Login(Services& services, Channel& channel, Identity& identity)
      : services_(services), channel_(channel), identity_(identity) {}

  // For each PDU: when its header has come, and when its data has.
  void begin_pdu();
  void end_pdu();

  // Both sides want the full feature phase. The caller ends the login with accept() or refuse().
  bool is_agreed() const { return agreed_; }
  // Null for discovery.
  const Ref<Target>& target() const { return target_; }
  Settings settings() const { return negotiation_.result(); }
  // Whether the target would take this initiator now.
  login::Outcome check_access();

  void accept();
  void refuse(login::Outcome outcome);

 private:
  static constexpr unsigned kMostPdus = 64;

  login::Outcome check_header();
  login::Outcome answer();
  login::Outcome identify();
  login::Outcome take_keys();
  login::Outcome take_key(std::string_view key, std::string_view value);
  login::Outcome choose_stage();
  void respond(login::Stage next, login::Status status = login::kSuccess);

  Services& services_;
  Channel& channel_;
  Identity& identity_;
  Ref<Target> target_;
  String unknown_target_;                 // the name that was asked for
  Owned<Authentication> authentication_;  // from the first complete request on
  Negotiation negotiation_{kPresets};

  login::Stage stage_ = login::kSecurity;
  unsigned pdus_ = 0;
  uint32_t tag_ = 0;
  bool alias_declared_ = false;
  bool agreed_ = false;
  std::optional<Redirect> redirect_;  // if check_access() has found one
  RequestText request_;
  ReplyText reply_;
};

}  // namespace scst::iscsi
