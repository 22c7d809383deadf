// SPDX-License-Identifier: GPL-2.0
// The I_T nexuses that prevent the removal of a medium (SBC-3 5.9).
#pragma once

#include <scst/scst_types.h>

#include <algorithm>

#include "core/base/lock.hpp"
#include "core/base/vector.hpp"

namespace scst::sbc {

class RemovalLock : Pinned {
 public:
  // False without memory.
  [[nodiscard]] bool prevent(scst_tgt_dev* nexus) EXCLUDES(lock_) {
    const Locked locked(lock_);
    return std::find(holders_.begin(), holders_.end(), nexus) != holders_.end() || holders_.push_back(nexus);
  }

  template <typename Matches>
  void allow_for(Matches matches) EXCLUDES(lock_) {
    const Locked locked(lock_);
    for (size_t i = holders_.size(); i-- > 0;) {
      if (matches(holders_[i])) holders_.erase(&holders_[i]);
    }
  }
  void allow(const scst_tgt_dev* nexus) EXCLUDES(lock_) {
    allow_for([nexus](const scst_tgt_dev* holder) { return holder == nexus; });
  }

  bool prevented() const EXCLUDES(lock_) {
    const Locked locked(lock_);
    return !holders_.empty();
  }

 private:
  mutable Mutex lock_{lock_class<"vdisk.removal">};
  Vector<scst_tgt_dev*> holders_ GUARDED_BY(lock_);  // each leaves in detach_tgt() at the latest
};

}  // namespace scst::sbc
