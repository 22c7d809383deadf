// SPDX-License-Identifier: GPL-2.0
// The totals of a device, a LUN or an initiator.
//
// Commands never touch one. Their session counts them in a Tally for each LUN, under its own lock, and settles those
// into the accounts when one is read. It frees them when it falls idle.
#pragma once

#include "core/base/list.hpp"
#include "core/statistics/io_statistics.hpp"
#include "core/topology/topology.hpp"

namespace scst {

class Nexus;

struct Tally : Link<> {
  explicit Tally(Nexus* nexus) : nexus(nexus) {}

  Nexus* const nexus;  // null for commands to LUNs without a device
  bool is_settled = false;
  IoStatistics counts;
};

class Account : Pinned {
 public:
  static constexpr const char* kFileName = "statistics";

  // To add to. Sleeps; null without memory.
  IoStatistics* totals() REQUIRES(topology_lock()) {
    if (!totals_) totals_ = try_make<IoStatistics>(OS_MAY_SLEEP);
    return totals_.get();
  }
  void clear() REQUIRES(topology_lock()) { totals_.reset(); }
  int show(scst_text* out, unsigned queue_depth) const REQUIRES(topology_lock()) {
    static constexpr IoStatistics kNothing;
    (totals_ ? *totals_ : kNothing).print(out, queue_depth);
    return SCST_ATTR_PLAIN;
  }

 private:
  Owned<IoStatistics> totals_;  // null until something is counted
};

}  // namespace scst
