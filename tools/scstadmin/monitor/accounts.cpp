// SPDX-License-Identifier: GPL-2.0
#include "tools/scstadmin/monitor/accounts.hpp"

#include "tools/scstadmin/text.hpp"

namespace scstadmin {
namespace {

void add_account(ControlTree& tree, const std::string& file, Labels labels, std::vector<Account>& accounts) {
  if (const std::optional<std::string> contents = tree.read(file)) {
    accounts.push_back({std::move(labels), Record(*contents)});
  }
}

// For files that say whose they are.
void add_numbered_accounts(ControlTree& tree, const std::string& directory, const Labels& shared,
                           std::initializer_list<const char*> own, std::vector<Account>& accounts) {
  for (const std::string& file : names_in(tree, directory, Entry::Kind::kFile)) {
    const std::optional<std::string> contents =
        parse_number(file) ? tree.read(join_path(directory, file)) : std::nullopt;
    if (!contents) continue;
    Account account{shared, Record(*contents)};
    for (const char* key : own) account.labels.emplace_back(key, account.counts.text(key));
    accounts.push_back(std::move(account));
  }
}

void add_lun_accounts(ControlTree& tree, const TargetName& target, const std::string& group,
                      std::vector<Account>& accounts) {
  const std::string luns = concat(target.path(), group.empty() ? "" : "/ini_groups/", group, "/luns");
  for (const std::string& lun : names_in(tree, luns, Entry::Kind::kDirectory)) {
    const std::optional<std::string> device = tree.link_name(concat(luns, "/", lun, "/device"));
    if (!device) continue;
    Labels labels = target.labels();
    labels.insert(labels.end(), {{"group", group}, {"lun", lun}, {"device", *device}});
    add_account(tree, concat(luns, "/", lun, "/statistics"), std::move(labels), accounts);
  }
}

}  // namespace

std::string TargetName::path() const { return concat("targets/", driver, "/", target); }

std::vector<TargetName> list_targets(ControlTree& tree) {
  std::vector<TargetName> targets;
  for (const std::string& driver : names_in(tree, "targets", Entry::Kind::kDirectory)) {
    if (driver == "copy_manager") continue;
    for (const std::string& target : names_in(tree, join_path("targets", driver), Entry::Kind::kDirectory)) {
      targets.push_back({driver, target});
    }
  }
  return targets;
}

std::string Account::label(std::string_view name) const {
  for (const auto& [key, value] : labels) {
    if (key == name) return value;
  }
  return "";
}

std::vector<Account> read_device_accounts(ControlTree& tree) {
  std::vector<Account> accounts;
  for (const std::string& device : names_in(tree, "devices", Entry::Kind::kDirectory)) {
    add_account(tree, concat("devices/", device, "/statistics"), {{"device", device}}, accounts);
  }
  return accounts;
}

std::vector<Account> read_lun_accounts(ControlTree& tree) {
  std::vector<Account> accounts;
  for (const TargetName& target : list_targets(tree)) {
    add_lun_accounts(tree, target, "", accounts);
    for (const std::string& group : names_in(tree, join_path(target.path(), "ini_groups"), Entry::Kind::kDirectory)) {
      add_lun_accounts(tree, target, group, accounts);
    }
  }
  return accounts;
}

std::vector<Account> read_initiator_accounts(ControlTree& tree) {
  std::vector<Account> accounts;
  for (const TargetName& target : list_targets(tree)) {
    add_numbered_accounts(tree, join_path(target.path(), "initiator_statistics"), target.labels(), {"initiator"},
                          accounts);
  }
  return accounts;
}

std::vector<Account> read_refused_logins(ControlTree& tree) {
  std::vector<Account> accounts;
  add_numbered_accounts(tree, "refused_logins", {}, {"driver", "target", "initiator", "cause"}, accounts);
  return accounts;
}

}  // namespace scstadmin
