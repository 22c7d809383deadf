// SPDX-License-Identifier: GPL-2.0
// What each initiator has done at one target, over all its sessions, past and present.
#pragma once

#include <string_view>

#include "core/base/name_index.hpp"
#include "core/config/node.hpp"
#include "core/statistics/account.hpp"

namespace scst {

class Session;
struct InAccount;

class InitiatorAccount : public Indexed<InitiatorAccount>, public Link<> {
 public:
  std::string_view name() const { return name_.view(); }
  Account& account() { return account_; }

 private:
  friend class InitiatorAccounts;

  int show(scst_text* out) EXCLUDES(topology_lock());

  String name_;
  Account account_;
  uint64_t logins_ = 0;
  List<Session, InAccount> sessions_;
};

class InitiatorAccounts : Pinned {
 public:
  // With this many initiators logged out, a new one takes over the file of the one that left first.
  static constexpr unsigned kMostIdle = 1024;

  // No session may be left.
  ~InitiatorAccounts();
  [[nodiscard]] int publish(Node& target_dir) { return dir_.create(target_dir, "initiator_statistics"); }

  // Null without memory.
  InitiatorAccount* join(Session& session) REQUIRES(topology_lock());
  void leave(InitiatorAccount& account, Session& session) REQUIRES(topology_lock());

 private:
  InitiatorAccount* open(std::string_view name) REQUIRES(topology_lock());

  NameIndex<InitiatorAccount> by_name_;
  List<InitiatorAccount> idle_;  // those without a session, longest first
  unsigned idle_count_ = 0;
  unsigned files_ = 0;
  Directory dir_;
};

}  // namespace scst
