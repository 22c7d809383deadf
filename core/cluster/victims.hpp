// SPDX-License-Identifier: GPL-2.0
// The aborts of a PREEMPT AND ABORT or a reset that the cluster carries out, and whose requester may be elsewhere.
#pragma once

#include <cstdint>

#include "core/topology/topology.hpp"

namespace scst {

class Command;
class Device;

namespace cluster {

struct Victims {
  // Returns once nothing of them can reach a store, however long that takes. A reset gives up with the abort timeout.
  void abort() const EXCLUDES(topology_lock());

  const Device& device;
  bool everyone;    // or only the nexuses that were marked as preempted
  uint64_t sender;  // the ID of the requester's session, if that is here

 private:
  bool include(const Command& cmd) const;
  bool include_itself(const Command& cmd) const;
  bool are_executing(bool even_expired) const EXCLUDES(topology_lock());
};

}  // namespace cluster
}  // namespace scst
