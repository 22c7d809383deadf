// SPDX-License-Identifier: GPL-2.0
// One LUN of an access group. Only its account changes, and it goes before its device or group does.
#pragma once

#include "core/base/list.hpp"
#include "core/config/node.hpp"
#include "core/statistics/account.hpp"

namespace scst {

class Device;
class Group;

class Mapping : public Link<> {
 public:
  Mapping(Group& group, unsigned lun, Device& device, bool read_only)
      : group_(group), device_(device), lun_(lun), read_only_(read_only) {}
  ~Mapping() { unpublish(); }

  // Under the configuration lock, and not the topology lock.
  [[nodiscard]] int publish(Node& luns_dir);
  void unpublish();

  Group& group() const { return group_; }
  Device& device() const { return device_; }
  unsigned lun() const { return lun_; }
  Account& account() { return account_; }
  bool is_read_only() const;
  // Whatever its device is.
  bool is_marked_read_only() const { return read_only_; }

 private:
  int show_read_only(scst_text* out) const;
  int show_statistics(scst_text* out) const EXCLUDES(topology_lock());

  Group& group_;
  Device& device_;
  const unsigned lun_;
  const bool read_only_;
  int export_number_ = -1;
  Account account_;
  Directory dir_;
};

}  // namespace scst
