// SPDX-License-Identifier: GPL-2.0
#include "targets/iscsi/login.hpp"

#include "core/base/hot_path.hpp"
#include "core/base/log.hpp"

namespace scst::iscsi {
namespace {

using login::Outcome;

constexpr Outcome kNoMemory{login::kOutOfResources, "out of memory"};
constexpr Outcome mistake(const char* what) { return {login::kInitiatorError, what}; }

scst_refusal_cause cause_of(login::Status status, bool target_exists) {
  switch (status) {
    case login::kNotFound:
      return target_exists ? SCST_REFUSED_NOT_ALLOWED : SCST_REFUSED_UNKNOWN_TARGET;
    case login::kAuthenticationFailed:
      return SCST_REFUSED_AUTHENTICATION;
    case login::kUnavailable:
      return SCST_REFUSED_UNAVAILABLE;
    case login::kTargetError:
    case login::kOutOfResources:
      return SCST_REFUSED_RESOURCES;
    default:
      return SCST_REFUSED_PROTOCOL;
  }
}

}  // namespace

Outcome Login::check_header() {
  const Header& header = channel_.request();
  const uint8_t stage = load(header, login::kCurrentStage);
  if (load(header, bhs::kOpcode) != opcode::kLoginRequest) return {login::kInvalidDuringLogin, "not a Login Request"};
  if (pdus_++ == 0) {
    identity_.isid = load(header, login::kIsid);
    identity_.tsih = load(header, login::kTsih);
    identity_.cid = load(header, login::kCid);
    if (stage == login::kOperational) stage_ = login::kOperational;
    channel_.start_status_numbers(load(header, bhs::kExpStatSn));
    channel_.window().open(load(header, bhs::kCmdSn), 1);
  }
  tag_ = load(header, bhs::kTaskTag);

  if (load(header, login::kLowestVersion) != 0) return {login::kUnsupportedVersion, "unknown protocol version"};
  if (pdus_ > kMostPdus) return mistake("too many Login Requests");
  if (load(header, login::kIsid) != identity_.isid || load(header, login::kTsih) != identity_.tsih ||
      load(header, login::kCid) != identity_.cid) {
    return mistake("ISID, TSIH or CID has changed");
  }
  if (stage != stage_) return mistake("wrong login stage");
  if (load(header, login::kTransit)) {
    const uint8_t next = load(header, login::kNextStage);
    const bool legal = next > stage && (next == login::kOperational || next == login::kFullFeature);
    if (!legal || load(header, login::kContinue)) return mistake("illegal change of login stage");
  }
  return channel_.receiver().data_length() <= kDefaultSegmentLength ? Outcome{} : mistake("the PDU is too long");
}

RARE void Login::begin_pdu() {
  // 6.3.1: what does not begin with a login is not worth an answer.
  if (pdus_ == 0 && load(channel_.request(), bhs::kOpcode) != opcode::kLoginRequest) {
    return channel_.drop("the first PDU is not a Login Request");
  }
  if (const Outcome outcome = check_header(); outcome.failed()) return refuse(outcome);
  const auto room = request_.extend(channel_.receiver().data_length());
  if (!room) return refuse({login::kOutOfResources, "no room for the login text"});
  channel_.receiver().set_sink(Sink(*room));
}

RARE void Login::end_pdu() {
  if (load(channel_.request(), login::kContinue)) return respond(stage_);
  const Outcome outcome = answer();
  request_.clear();
  if (outcome.failed()) refuse(outcome);
}

Outcome Login::answer() {
  if (!request_.is_well_formed()) return mistake("malformed login text");
  if (!authentication_) {
    if (const Outcome outcome = identify(); outcome.failed()) return outcome;
  }
  if (stage_ == login::kSecurity) {
    if (const Outcome outcome = authentication_->step(request_, reply_); outcome.failed()) return outcome;
  } else if (!authentication_->satisfied()) {
    return {login::kAuthenticationFailed, "CHAP is required"};
  }
  if (const Outcome outcome = take_keys(); outcome.failed()) return outcome;
  return choose_stage();
}

Outcome Login::check_access() {
  if (services_.logins_paused) return {login::kUnavailable, "iscsi-scstd has paused logins"};
  if (!services_.portals->is_enabled()) return {login::kUnavailable, "the driver is disabled"};
  if (!target_) return {};
  if (!target_->is_enabled()) return {login::kUnavailable, "the target is disabled"};
  if (!target_->is_online()) return {login::kUnavailable, "the target is offline"};
  const Address& local = channel_.endpoints().local;
  if (!target_->allowed_portals().allows(local)) return {login::kNotFound, "the portal is not an allowed_portal"};
  redirect_ = target_->redirect_from(local);
  if (redirect_) return {redirect_->permanent ? login::kMovedPermanently : login::kMovedTemporarily, "redirected"};
  String& name = identity_.name_for_groups;
  if (!target_->name_for_groups(identity_.initiator.view(), local, name)) return kNoMemory;
  if (!target_->has_luns_for(name.c_str())) return {login::kNotFound, "the initiator has no LUNs"};
  return {};
}

Outcome Login::identify() {
  const std::optional<std::string_view> initiator = request_.find("InitiatorName");
  if (!initiator) return {login::kMissingParameter, "no InitiatorName"};
  if (!is_acceptable_name(*initiator)) return mistake("illegal InitiatorName");
  if (!identity_.initiator.assign(*initiator)) return kNoMemory;

  Settings limits = kPresets;
  const std::string_view type = request_.find("SessionType").value_or("Normal");
  if (type == "Normal") {
    const std::optional<std::string_view> name = request_.find("TargetName");
    if (!name) return {login::kMissingParameter, "no TargetName"};
    target_ = services_.registry.find_target(*name);
    if (!target_) {
      if (is_acceptable_name(*name) && !unknown_target_.assign(*name)) return kNoMemory;
      // While the driver takes no logins the target may be yet to come, and "not found" would stop the retries.
      const Outcome outcome = check_access();
      return outcome.failed() ? outcome : Outcome{login::kNotFound, "there is no target of that name"};
    }
    limits = target_->settings();
    reply_.add_number("TargetPortalGroupTag", kPortalGroupTag);
  } else if (type == "Discovery") {
    if (identity_.tsih != 0) return {login::kNoSuchSession, "a discovery session has one connection"};
    limits[kHeaderDigest] = limits[kDataDigest] = kDigestNone | kDigestCrc32c;
    limits[kMaxRecvDataSegmentLength] = kDefaultSegmentLength;
  } else {
    return {login::kUnsupportedSessionType, "unknown SessionType"};
  }
  negotiation_ = Negotiation(limits);
  authentication_ = try_make<Authentication>(OS_MAY_SLEEP, target_ ? target_->accounts() : services_.discovery_accounts,
                                             services_.portals->is_internal(channel_.endpoints().local));
  return authentication_ ? check_access() : kNoMemory;
}

Outcome Login::take_key(std::string_view key, std::string_view value) {
  // Some initiators repeat who they are in each stage.
  constexpr Outcome kChanged = mistake("a name or the session type has changed");
  if (key == "InitiatorName") return value == identity_.initiator.view() ? Outcome{} : kChanged;
  if (key == "TargetName") return !target_ || equal_ignoring_case(value, target_->name()) ? Outcome{} : kChanged;
  if (key == "SessionType") return value == (target_ ? "Normal" : "Discovery") ? Outcome{} : kChanged;
  if (key == "InitiatorAlias") return {};
  if (Authentication::owns_key(key)) {
    return stage_ == login::kSecurity ? Outcome{} : mistake("a security key after the security stage");
  }
  return negotiation_.take(key, value, reply_);
}

Outcome Login::take_keys() {
  for (const auto [key, value] : request_) {
    if (const Outcome outcome = take_key(key, value); outcome.failed()) return outcome;
  }
  if (stage_ == login::kOperational) {
    negotiation_.declare(reply_);
    if (target_ && !std::exchange(alias_declared_, true)) target_->declare_alias(reply_);
  }
  return {};
}

Outcome Login::choose_stage() {
  const Header& header = channel_.request();
  auto next = load(header, login::kTransit) ? static_cast<login::Stage>(load(header, login::kNextStage)) : stage_;
  if (next != stage_ && !authentication_->satisfied()) {
    // iPXE asks to go on in every round of CHAP.
    if (!authentication_->in_progress()) return {login::kAuthenticationFailed, "CHAP is required"};
    next = stage_;
  }
  if (next == login::kFullFeature && !negotiation_.settled()) {
    next = login::kOperational;
    if (stage_ == login::kOperational) {
      if (const Outcome outcome = negotiation_.propose(reply_); outcome.failed()) return outcome;
    }
  }
  if (reply_.failed()) return kNoMemory;
  if (reply_.size() > kDefaultSegmentLength) return mistake("too many keys");
  agreed_ = next == login::kFullFeature;
  if (!agreed_) respond(next);
  return {};
}

void Login::respond(login::Stage next, login::Status status) {
  Owned<ControlPdu> pdu = channel_.make_pdu(opcode::kLoginResponse, tag_, reply_.size());
  if (!pdu) return;
  reply_.take(pdu->data());
  store(pdu->header, login::kTransit, next != stage_);
  store(pdu->header, login::kCurrentStage, stage_);
  store(pdu->header, login::kNextStage, next != stage_ ? next : 0);
  store(pdu->header, login::kIsid, identity_.isid);
  store(pdu->header, login::kTsih, identity_.tsih);
  store(pdu->header, login::kStatus, status);
  channel_.send(std::move(pdu));
  stage_ = next;
}

void Login::accept() {
  const Settings agreed = settings();
  channel_.window().open(load(channel_.request(), bhs::kCmdSn), agreed[kQueuedCommands]);
  respond(login::kFullFeature);
  channel_.max_receive = agreed[kMaxRecvDataSegmentLength];
  channel_.max_send = agreed[kMaxXmitDataSegmentLength];
  channel_.use_digests(agreed[kHeaderDigest] == kDigestCrc32c, agreed[kDataDigest] == kDigestCrc32c);
}

void Login::refuse(Outcome outcome) {
  const PortalText peer(channel_.endpoints().peer);
  const char* const target = target_ ? target_->written_name() : unknown_target_.c_str();
  log(redirect_ ? OS_LOG_INFO : OS_LOG_WARNING, "refusing a login from %s: %s (initiator \"%s\", target \"%s\")",
      peer.c_str(), outcome.reason, identity_.initiator.c_str(), target);
  if (!redirect_ && !outcome.is_cores) {
    const scst_refused_login login{cause_of(outcome.status, static_cast<bool>(target_)),
                                   "iscsi",
                                   target,
                                   identity_.initiator.c_str(),
                                   peer.c_str(),
                                   outcome.reason};
    scst_report_refused_login(&login);
  }
  agreed_ = false;
  reply_.clear();
  if (redirect_) add_target_address(reply_, redirect_->portal);
  if (reply_.failed()) return channel_.drop("out of memory");
  respond(stage_, outcome.status);
  channel_.close_when_sent();
}

}  // namespace scst::iscsi
