// SPDX-License-Identifier: GPL-2.0
#include "targets/iscsi/accounts.hpp"

#include <algorithm>

#include "core/base/errno.hpp"

namespace scst::iscsi {
namespace {

constexpr std::array<const char*, 2> kAttributeNames{"IncomingUser", "OutgoingUser"};

}  // namespace

Credentials::~Credentials() {
  for (volatile char& letter : secret_) letter = 0;
}

int Credentials::parse(std::string_view text, scst_text* error) {
  const std::string_view name = take_word(text);
  const std::string_view secret = take_word(text);
  if (secret.empty()) return fail(error, -EINVAL, "an account is a user name and a secret");
  if (secret.size() < kShortestSecret) {
    return fail(error, -EINVAL, "a CHAP secret must have at least %zu characters", kShortestSecret);
  }
  if (name.size() > kLongest || secret.size() > kLongest) {
    return fail(error, -EINVAL, "a CHAP user name or secret can have at most %zu characters", kLongest);
  }
  *std::copy(name.begin(), name.end(), name_.begin()) = '\0';
  *std::copy(secret.begin(), secret.end(), secret_.begin()) = '\0';
  return 0;
}

struct Accounts::Account : Link<> {
  Account(Accounts& owner, Direction direction) : owner(owner), direction(direction) {}

  Accounts& owner;
  const Direction direction;
  unsigned number = 0;
  Credentials credentials;  // under the owner's lock
};

Accounts::~Accounts() {
  for (List<Account>& list : accounts_) {
    while (Account* account = list.pop_front()) Destroy{}(account);
  }
}

int Accounts::show(void* owner, const scst_attr* /*attr*/, scst_text* out) {
  Account& account = *static_cast<Account*>(owner);
  const Locked locked(account.owner.lock_);
  append(out, "%.*s %.*s", SCST_SV(account.credentials.name()), SCST_SV(account.credentials.secret()));
  return SCST_ATTR_KEY;
}

int Accounts::store(void* owner, const scst_attr* /*attr*/, const char* value, scst_text* error) {
  Account& account = *static_cast<Account*>(owner);
  return account.owner.rewrite(account, value, error);
}

void Accounts::name_file(const Account& account, FileName& name) {
  append(&name, "%s", kAttributeNames[account.direction]);
  if (account.number != 0) append(&name, "%u", account.number);
}

Accounts::Account* Accounts::find(Direction direction, std::string_view name) {
  for (Account& account : accounts_[direction]) {
    if (account.credentials.name() == name) return &account;
  }
  return nullptr;
}

int Accounts::rewrite(Account& account, std::string_view value, scst_text* error) {
  Credentials credentials;
  if (const int result = credentials.parse(value, error); result != 0) return result;
  const Locked locked(lock_);
  if (const Account* other = find(account.direction, credentials.name()); other != nullptr && other != &account) {
    return fail(error, -EEXIST, "there is already an IncomingUser %.*s", SCST_SV(credentials.name()));
  }
  account.credentials = credentials;
  return 0;
}

int Accounts::add(scst_dir* dir, Direction direction, std::string_view value, scst_text* error) {
  static constexpr scst_attr kFile{.name = "account", .mode = 0600, .show = show, .store = store};

  Account* next = nullptr;
  unsigned number = 0;
  {
    const Locked locked(lock_);
    next = accounts_[direction].front();
    for (; direction == kIncoming && next != nullptr && next->number == number; ++number) {
      next = accounts_[direction].after(*next);
    }
  }
  if (direction == kOutgoing && next != nullptr) return rewrite(*next, value, error);

  Owned<Account> account = try_make<Account>(OS_MAY_SLEEP, *this, direction);
  if (!account) return fail(error, -ENOMEM, "out of memory");
  account->number = number;
  if (const int result = rewrite(*account, value, error); result != 0) return result;
  FileName name;
  name_file(*account, name);
  if (const int result = scst_dir_add_attr(dir, name.c_str(), &kFile, account.get()); result != 0) {
    return fail(error, result, "cannot create the file %s", name.c_str());
  }
  const Locked locked(lock_);
  if (next != nullptr) {
    accounts_[direction].insert_before(*next, *account.release());
  } else {
    accounts_[direction].push_back(*account.release());
  }
  return 0;
}

int Accounts::remove(scst_dir* dir, Direction direction, std::string_view name, scst_text* error) {
  Owned<Account> account;
  {
    const Locked locked(lock_);
    account.reset(find(direction, name));
    if (!account) return fail(error, -ENOENT, "there is no %s %.*s", kAttributeNames[direction], SCST_SV(name));
    accounts_[direction].remove(*account);
  }
  FileName file;
  name_file(*account, file);
  scst_dir_remove(dir, file.c_str());
  return 0;
}

int Accounts::change(scst_dir* dir, bool add, std::string_view attribute, std::string_view value, scst_text* error) {
  for (const Direction direction : {kIncoming, kOutgoing}) {
    if (!equal_ignoring_case(attribute, kAttributeNames[direction])) continue;
    return add ? this->add(dir, direction, value, error) : remove(dir, direction, take_word(value), error);
  }
  return fail(error, -EINVAL, "iscsi has no attribute %.*s to add or delete", SCST_SV(attribute));
}

bool Accounts::has_incoming() {
  const Locked locked(lock_);
  return !accounts_[kIncoming].empty();
}

bool Accounts::find_incoming(std::string_view name, Credentials& found) {
  const Locked locked(lock_);
  const Account* account = find(kIncoming, name);
  if (account != nullptr) found = account->credentials;
  return account != nullptr;
}

bool Accounts::find_outgoing(Credentials& found) {
  const Locked locked(lock_);
  const Account* account = accounts_[kOutgoing].front();
  if (account != nullptr) found = account->credentials;
  return account != nullptr;
}

}  // namespace scst::iscsi
