// SPDX-License-Identifier: GPL-2.0
#include "core/topology/mapping.hpp"

#include <utility>

#include "core/config/attribute.hpp"
#include "core/copy/copy_manager.hpp"
#include "core/topology/device.hpp"
#include "core/topology/target.hpp"

namespace scst {

int Mapping::publish(Node& luns_dir) {
  static constexpr scst_attr kAttrs[] = {attribute<&Mapping::show_read_only>("read_only"), {}};
  static constexpr scst_attr kStatistics = attribute<&Mapping::show_statistics>(Account::kFileName);
  TextBuffer<8> name;
  append(&name, "%u", lun_);
  int result = dir_.create(luns_dir, name.view(), kAttrs, this);
  if (result == 0 && !copy_manager().owns(group_.target()))
    result = dir_->add_file(kStatistics.name, kStatistics, this);
  if (result == 0) result = dir_->add_link("device", device_.dir());
  if (result == 0) result = export_number_ = device_.add_mapping(*this, *dir_);
  return result < 0 ? result : 0;
}

void Mapping::unpublish() {
  if (export_number_ >= 0) device_.remove_mapping(*this, std::exchange(export_number_, -1));
  dir_.remove();
}

bool Mapping::is_read_only() const { return read_only_ || device_.is_read_only(); }

// Saved only if it was asked for here, so that a file without it still matches.
int Mapping::show_read_only(scst_text* out) const { return show_number(out, is_read_only() ? 1 : 0, read_only_); }

int Mapping::show_statistics(scst_text* out) const {
  const Locked locked(topology_lock());
  unsigned depth = 0;
  for (Session& session : group_.target().sessions()) {
    if (session.group() != &group_) continue;
    session.settle_statistics();
    if (const Ref<Nexus> nexus = session.find_nexus(lun_)) depth += session.commands_at(*nexus);
  }
  return account_.show(out, depth);
}

}  // namespace scst
