// SPDX-License-Identifier: GPL-2.0
// One screen of -top, from two snapshots.
#pragma once

#include <string>
#include <vector>

#include "tools/scstadmin/monitor/accounts.hpp"

namespace scstadmin {

struct Snapshot {
  double seconds = 0;  // on a monotonic clock
  std::vector<Account> luns;
  std::vector<Account> initiators;
};

enum class TopOrder : uint8_t { kIops, kBandwidth, kLatency };

struct TopLayout {
  size_t columns = 120;
  size_t rows = SIZE_MAX;
  TopOrder order = TopOrder::kIops;
  bool on_terminal = false;  // with highlights and a line about the keys
};

std::vector<std::string> format_top(const Snapshot& before, const Snapshot& after, const TopLayout& layout);

}  // namespace scstadmin
