// SPDX-License-Identifier: GPL-2.0
// Agrees a session's operational keys with the initiator (RFC 7143 sections 6.2 and 13).
#pragma once

#include <optional>

#include "targets/iscsi/key_text.hpp"
#include "targets/iscsi/pdu.hpp"
#include "targets/iscsi/settings.hpp"

namespace scst::iscsi {

class Negotiation {
 public:
  explicit Negotiation(const Settings& limits);

  // Whether a key means something during login.
  static bool knows(std::string_view key);
  // The value of the initiator's MaxRecvDataSegmentLength, if it is legal.
  static std::optional<uint32_t> parse_segment_length(std::string_view text);

  // An offer, or the answer to one of ours.
  login::Outcome take(std::string_view key, std::string_view value, ReplyText& reply);
  // Once, in the operational stage.
  void declare(ReplyText& reply);
  // Whether the login can end now: no key has a value that the target's settings forbid.
  bool settled() const;
  // Offers the keys that stand in the way. Fails if the initiator has had its say on one already.
  login::Outcome propose(ReplyText& reply);

  Settings result() const;

 private:
  login::Outcome take_setting(Key key, std::string_view value, ReplyText& reply);
  std::optional<uint32_t> combine(Key key, std::string_view value) const;
  bool permitted(Key key) const;

  Settings limits_;
  Settings values_;
  uint32_t heard_ = 0;     // a bit for each Key, then one for each fixed key
  uint32_t proposed_ = 0;  // a bit for each Key
  bool declared_ = false;
};

}  // namespace scst::iscsi
