// SPDX-License-Identifier: GPL-2.0
// A device's persistent reservations, and their file.
//
// One change is made at a time: by a command, or in a cluster by the device's member. It is made on a copy, saved, and
// only then put in place, under the topology lock, together with every nexus's standing. Others read under that lock.
#pragma once

#include <atomic>
#include <optional>
#include <string_view>

#include "core/config/node.hpp"
#include "core/pr/pr_state.hpp"
#include "core/topology/topology.hpp"

namespace scst {

class Device;
class Nexus;
class Session;
class StateFile;

// Empty if the transport does not name its initiators.
std::optional<PortPair> ports_of(const Session& session);

class PersistentReservations : Pinned {
 public:
  explicit PersistentReservations(Device& device) : device_(device) {}

  // Under the configuration lock. A file that cannot be used is no error here, but makes the device refuse commands.
  [[nodiscard]] int load();
  [[nodiscard]] int add_files(Node& dir);

  const PrState& state() const { return state_; }
  bool is_unknown() const { return unknown_; }
  Standing standing_of(const Session& session) const REQUIRES(topology_lock());
  // Makes `next` durable, if it or the present state asks for that. Returns 0 or an errno.
  [[nodiscard]] int save(const PrState& next);
  // The same for a change that cannot be taken back.
  [[nodiscard]] int write_file(const PrState& state) const;
  // Puts it in place, and raises the unit attentions that it is marked with, except for the session whose ID is
  // `sender`. Marks the nexuses that lose their commands.
  void commit(PrState& next, uint64_t sender = 0) REQUIRES(topology_lock());
  void refresh_standings() REQUIRES(topology_lock());
  // To the log.
  void dump() const REQUIRES(topology_lock());

 private:
  static constexpr const char* kBackupSuffix = ".1";  // upstream's previous copy

  StateFile file(const char* suffix = "") const;
  int read_file(const StateFile& file, PrState& state) const;

  // pr_files.cpp
  int refuse_if_in_use(scst_text* error) const;
  int refuse_if_taken(std::string_view path, scst_text* error) const EXCLUDES(topology_lock());
  int show_file_name(scst_text* out) const;
  int store_file_name(std::string_view text, scst_text* error);
  int show_state(scst_text* out) const;
  int store_state(std::string_view text, scst_text* error);
  int store_dump(std::string_view text, scst_text* error) const;
  int show_file_status(scst_text* out) const;
  int store_file_status(std::string_view text, scst_text* error);

  Device& device_;
  PrState state_;
  String path_;  // empty for the default; changed under the topology lock, while the device is not exported
  std::atomic<bool> unknown_{false};  // while it is, no command reaches this object
};

}  // namespace scst
