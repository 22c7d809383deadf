// SPDX-License-Identifier: GPL-2.0
// The statistics of all devices, LUNs and initiators, and the refused logins.
#pragma once

#include <array>
#include <string>
#include <utility>
#include <vector>

#include "tools/scstadmin/monitor/record.hpp"

namespace scstadmin {

using Labels = std::vector<std::pair<std::string, std::string>>;

// What keys begin with, for each kind of command.
inline constexpr std::array<std::string_view, 3> kCommandKinds{"read", "write", "other"};

struct TargetName {
  std::string driver;
  std::string target;

  [[nodiscard]] std::string path() const;
  [[nodiscard]] Labels labels() const { return {{"driver", driver}, {"target", target}}; }
};

// But for the copy manager's, which no initiator reaches.
std::vector<TargetName> list_targets(ControlTree& tree);

struct Account {
  Labels labels;
  Record counts;

  [[nodiscard]] std::string label(std::string_view name) const;
};

// Each leaves out what is removed while it reads.
std::vector<Account> read_device_accounts(ControlTree& tree);
std::vector<Account> read_lun_accounts(ControlTree& tree);
std::vector<Account> read_initiator_accounts(ControlTree& tree);
std::vector<Account> read_refused_logins(ControlTree& tree);

}  // namespace scstadmin
