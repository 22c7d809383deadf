// SPDX-License-Identifier: GPL-2.0
// The mode parameters that initiators can change: their current, saved and default values.
#pragma once

#include <scst/scst_handler.h>

#include <atomic>
#include <optional>

#include "core/base/lock.hpp"

namespace scst::sbc {

struct ModeValues {
  bool write_cache;
  scst_control control;
};

class ModeParameters : Pinned {
 public:
  // The name must outlive them. A write cache that is off by default cannot be turned on.
  ModeParameters(const char* name, const ModeValues& defaults)
      : name_(name), defaults_(defaults), write_cache_(defaults.write_cache), saved_(defaults) {}

  // Reads the saved values, and makes them current. Comes before any command. Returns 0 or -ENOMEM.
  [[nodiscard]] int attach(scst_device* dev) EXCLUDES(lock_);

  bool write_cache() const { return write_cache_.load(std::memory_order_relaxed); }
  const ModeValues& defaults() const { return defaults_; }
  ModeValues saved() const EXCLUDES(lock_);
  ModeValues current() const { return {write_cache(), scst_dev_get_control(dev_)}; }
  void set_current(const ModeValues& values);
  // Each server of a cluster has its own values. So there they stay at the defaults, and none is changeable.
  bool is_frozen() const { return frozen_; }
  // False unless both the current and the saved values are the defaults.
  [[nodiscard]] bool freeze() EXCLUDES(lock_);
  void thaw() { frozen_ = false; }
  // Waits for the file system. Returns 0, or a negative errno with the old values still saved.
  [[nodiscard]] int save(const ModeValues& values) REQUIRES(changing) EXCLUDES(lock_);

  // Held by a MODE SELECT from reading the values until it has replaced them. Only workers take it.
  Mutex changing{lock_class<"vdisk.modes.changing">};

 private:
  // Nothing without memory.
  std::optional<ModeValues> load() const;

  const char* const name_;
  const ModeValues defaults_;
  scst_device* dev_ = nullptr;  // which keeps the current values of the Control page
  std::atomic<bool> write_cache_;
  std::atomic<bool> frozen_{false};

  mutable SpinLock lock_{lock_class<"vdisk.modes">};
  ModeValues saved_ GUARDED_BY(lock_);
};

}  // namespace scst::sbc
