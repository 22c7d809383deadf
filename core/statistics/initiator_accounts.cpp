// SPDX-License-Identifier: GPL-2.0
#include "core/statistics/initiator_accounts.hpp"

#include "core/config/attribute.hpp"
#include "core/topology/session.hpp"

namespace scst {

int InitiatorAccount::show(scst_text* out) {
  const Locked locked(topology_lock());
  unsigned depth = 0;
  for (Session& session : sessions_) {
    session.settle_statistics();
    session.for_each_command([&](const Command& /*cmd*/) { ++depth; });
  }
  append(out, "initiator ");
  append_printable(out, name());
  append(out, "\nsessions %zu\nlogins %llu\n", sessions_.count(), static_cast<unsigned long long>(logins_));
  return account_.show(out, depth);
}

InitiatorAccounts::~InitiatorAccounts() {
  dir_.remove();
  while (InitiatorAccount* const account = idle_.pop_front()) Destroy{}(account);
}

// It starts as an idle one. Files are never removed here, since their readers wait for the topology lock.
InitiatorAccount* InitiatorAccounts::open(std::string_view name) {
  static constexpr scst_attr kFile = attribute<&InitiatorAccount::show>("");
  String name_copy;
  if (!name_copy.assign(name)) return nullptr;
  InitiatorAccount* account = idle_.front();
  if (idle_count_ >= kMostIdle) {
    by_name_.remove(*account);
    account->account_.clear();
    account->logins_ = 0;
  } else {
    Owned<InitiatorAccount> made = try_make<InitiatorAccount>(OS_MAY_SLEEP);
    TextBuffer<12> file;
    append(&file, "%u", files_);
    if (!made || dir_->add_file(file.view(), kFile, made.get()) < 0) return nullptr;
    account = made.release();
    idle_.push_back(*account);
    ++idle_count_;
    ++files_;
  }
  account->name_ = std::move(name_copy);
  by_name_.insert(*account);
  return account;
}

InitiatorAccount* InitiatorAccounts::join(Session& session) {
  InitiatorAccount* account = by_name_.find(session.initiator_name());
  if (account == nullptr) account = open(session.initiator_name());
  if (account == nullptr) return nullptr;
  if (account->sessions_.empty()) {
    idle_.remove(*account);
    --idle_count_;
  }
  account->sessions_.push_back(session);
  ++account->logins_;
  return account;
}

void InitiatorAccounts::leave(InitiatorAccount& account, Session& session) {
  account.sessions_.remove(session);
  if (!account.sessions_.empty()) return;
  idle_.push_back(account);
  ++idle_count_;
}

}  // namespace scst
