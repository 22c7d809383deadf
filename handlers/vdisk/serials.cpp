// SPDX-License-Identifier: GPL-2.0
#include "handlers/vdisk/serials.hpp"

#include "core/base/errno.hpp"

namespace scst::vdisk {

void Serials::Entry::copy_serial() {
  serial_.length = 0;
  disk_.identity.show(sbc::IdField::kSerial, &serial_);
}

int Serials::add(Entry& entry, scst_text* error) {
  const Locked locked(lock_);
  entry.copy_serial();
  if (const Entry* other = index_.find(entry.name())) {
    const char* name = other->disk_.name();
    if (std::string_view(name) == entry.disk_.name()) {
      return fail(error, -EBUSY, "the deleted device %s is still waiting for its store", name);
    }
    return fail(error, -EEXIST, "its serial number, %s, is that of device %s", entry.serial_.c_str(), name);
  }
  index_.insert(entry);
  entry.indexed_ = true;
  return 0;
}

void Serials::update(Entry& entry) {
  const Locked locked(lock_);
  index_.remove(entry);
  entry.copy_serial();
  index_.insert(entry);
}

void Serials::remove(Entry& entry) {
  const Locked locked(lock_);
  if (std::exchange(entry.indexed_, false)) index_.remove(entry);
}

}  // namespace scst::vdisk
