// SPDX-License-Identifier: GPL-2.0
// All drivers, handlers, devices and sessions.
//
// Locks, outermost first:
//   configuration lock   which drivers, targets, groups, handlers and devices exist
//   tree removal lock    see config/node.hpp
//   topology lock        who sees what: sessions, their groups and nexuses. Never held while waiting for a store
//   tree structure lock
//   session lock         its commands, LUN table and unit attentions
//   task set lock, availability lock, caps lock
// What logins read is changed with both the configuration lock and the topology lock held, and read with either.
#pragma once

#include <atomic>
#include <cstdint>

#include "core/base/list.hpp"
#include "core/base/lock.hpp"
#include "core/base/name_index.hpp"
#include "core/topology/port_number.hpp"

namespace scst {

class Device;
class Driver;
class Handler;
class Session;
struct InTopology;

Mutex& topology_lock();

struct Topology : Pinned {
  List<Driver> drivers;    // configuration lock
  List<Handler> handlers;  // configuration lock
  // A device keeps its name until its last command has gone.
  NameIndex<Device> devices GUARDED_BY(topology_lock());
  List<Session, InTopology> sessions GUARDED_BY(topology_lock());
  unsigned suspensions GUARDED_BY(topology_lock()) = 0;
  PortNumber::Registry port_numbers;  // configuration lock
  int last_device_id = 0;             // configuration lock
  std::atomic<uint64_t> last_session_id{0};
  bool forcibly_close_sessions = false;
};

Topology& topology();

// Drivers and handlers share /proc/scsi_tgt, and so their names. Returns 0, -EINVAL or -EEXIST.
[[nodiscard]] int check_provider_name(const char* name);

}  // namespace scst
