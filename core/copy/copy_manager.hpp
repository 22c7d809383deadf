// SPDX-License-Identifier: GPL-2.0
// The built-in driver copy_manager. A device takes part in EXTENDED COPY while it is a LUN of its one target.
#pragma once

#include <scst/scst_target.h>

#include <atomic>
#include <string_view>

#include "core/base/memory.hpp"

namespace scst {

class Device;
class Session;
class Target;

class CopyManager : Pinned {
 public:
  explicit CopyManager(bool assigns_luns) : assigns_luns_(assigns_luns) {}
  [[nodiscard]] int start();
  void stop();

  // Under the configuration lock.
  void device_added(Device& device);
  bool owns(const Target& target) const;
  // Reaches every device that takes part.
  Session& session() const { return *session_; }
  // Whether a copy may use a device that its initiator has no LUN for.
  bool allows_unconnected() const { return allows_unconnected_; }

 private:
  static int show_assignment(void* owner, const scst_attr* attr, scst_text* out);
  static int show_unconnected(void* owner, const scst_attr* attr, scst_text* out);
  static int store_unconnected(void* owner, const scst_attr* attr, const char* value, scst_text* error);

  const bool assigns_luns_;
  std::atomic<bool> allows_unconnected_{false};
  scst_tgt_template driver_{};
  scst_tgt* target_ = nullptr;
  Session* session_ = nullptr;
};

CopyManager& copy_manager();

}  // namespace scst
