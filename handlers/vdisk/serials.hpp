// SPDX-License-Identifier: GPL-2.0
// The serial numbers in use. Default ones are a CRC of the name, and multipath would merge two disks that share one.
#pragma once

#include <string_view>

#include "core/base/lock.hpp"
#include "core/base/name_index.hpp"
#include "handlers/vdisk/sbc/disk.hpp"

namespace scst::vdisk {

class Serials : Pinned {
 public:
  // A disk's place in the index.
  class Entry : public Indexed<Entry>, Pinned {
   public:
    explicit Entry(const sbc::Disk& disk) : disk_(disk) {}
    std::string_view name() const { return serial_.view(); }

   private:
    friend class Serials;
    void copy_serial();

    const sbc::Disk& disk_;
    TextBuffer<limit_of(sbc::IdField::kSerial) + 1> serial_;
    bool indexed_ = false;
  };

  // Returns 0, or a negative errno and a reason if another disk has the serial number.
  [[nodiscard]] int add(Entry& entry, scst_text* error) EXCLUDES(lock_);
  // After the administrator has written one, who may have a reason to repeat it.
  void update(Entry& entry) EXCLUDES(lock_);
  // Does nothing if add() has not succeeded.
  void remove(Entry& entry) EXCLUDES(lock_);

 private:
  // Not the configuration lock: a device with a stuck store goes long after del_device.
  Mutex lock_{lock_class<"vdisk.serials">};
  NameIndex<Entry> index_ GUARDED_BY(lock_);
};

}  // namespace scst::vdisk
