// SPDX-License-Identifier: GPL-2.0
// An access group: LUNs, and the initiators that see them. Each target also has one without a name or initiators, for
// those who match no other. Changes need the configuration lock.
#pragma once

#include <atomic>
#include <string_view>

#include "core/base/list.hpp"
#include "core/base/vector.hpp"
#include "core/config/kept_number.hpp"
#include "core/config/mgmt_line.hpp"
#include "core/config/node.hpp"
#include "core/config/text_setting.hpp"
#include "core/procfs/hooks.hpp"
#include "core/qos/caps.hpp"
#include "core/scsi/lun.hpp"
#include "core/topology/black_hole.hpp"
#include "core/topology/lun_table.hpp"
#include "core/topology/mapping.hpp"
#include "core/topology/topology.hpp"

namespace scst {

class Target;

class Group : public Link<> {
 public:
  explicit Group(Target& target);
  // It must have no session.
  ~Group();

  // The target's own group lives in the target's directory.
  [[nodiscard]] int publish_in(Node& dir);
  [[nodiscard]] int publish_as(std::string_view name, Node& groups_dir);

  std::string_view name() const { return dir_.get() != nullptr ? dir_->name() : ""; }
  Target& target() const { return target_; }
  Node& dir() const;
  Node& luns_dir() const { return *luns_dir_; }
  AddressMethod address_method() const { return address_method_; }
  BlackHole black_hole() const { return black_hole_; }
  const Ref<GroupCaps>& caps() const { return caps_; }
  // Read these with either lock.
  const LunTable<Mapping>& luns() const { return luns_; }
  const Vector<String>& patterns() const { return patterns_; }
  bool admits(std::string_view initiator) const;

  // At the lowest free LUN.
  [[nodiscard]] int map_anywhere(Device& device);
  void unmap(unsigned lun) EXCLUDES(topology_lock());

  procfs::Member proc_member{*this};

 private:
  enum class Change : uint8_t { kAdd, kReplace, kReplaceQuietly };

  int show_luns_help(scst_text* out) const;
  int store_luns(std::string_view text, scst_text* error);
  int parse_and_map(MgmtLine& line, Change change, scst_text* error);
  int map(Device& device, unsigned lun, bool read_only, Change change, scst_text* error);
  int install(Mapping& mapping, Change change, scst_text* error) EXCLUDES(topology_lock());
  void unmap_all();

  int create_files(Node& dir);
  void update_sessions() REQUIRES(topology_lock());
  int show_address_method(scst_text* out) const;
  int store_address_method(std::string_view text, scst_text* error);
  int show_black_hole(scst_text* out) const;
  int store_black_hole(std::string_view text, scst_text* error);

  int show_initiators_help(scst_text* out) const;
  int store_initiators(std::string_view text, scst_text* error);
  int add_pattern(std::string_view pattern, Group* taken_from, scst_text* error);
  int remove_pattern(std::string_view pattern, scst_text* error);
  void remove_all_patterns();
  String* find_pattern(std::string_view pattern) const;

  Target& target_;
  LunTable<Mapping> luns_;  // owns them
  unsigned first_gap_ = 0;  // no lower LUN is free
  Vector<String> patterns_;
  std::atomic<AddressMethod> address_method_{AddressMethod::kPeripheral};
  std::atomic<BlackHole> black_hole_{BlackHole::kNone};
  Ref<GroupCaps> caps_;
  TextSetting cpu_mask_;
  TextSetting io_grouping_;
  KeptNumber dedicated_threads_ = KeptNumber::flag("per_sess_dedicated_tgt_threads");
  Directory dir_;
  Directory luns_dir_;
  Directory initiators_dir_;
};

}  // namespace scst
