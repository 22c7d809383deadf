// SPDX-License-Identifier: GPL-2.0
// This process's configuration tree, as scstadmin expects to find it in sysfs.
#pragma once

#include <mutex>

#include "tools/scstadmin/control_tree.hpp"

namespace scst::pollmode {

class LocalTree final : public scstadmin::ControlTree {
 public:
  std::optional<std::vector<scstadmin::Entry>> list(const std::string& directory) override;
  std::optional<scstadmin::Entry> find(const std::string& path) override;
  std::optional<std::string> read(const std::string& path) override;
  std::optional<std::string> link_text(const std::string& path) override;
  std::optional<scstadmin::Refusal> write(const std::string& path, const std::string& text) override;
};

// Throws the refusal.
void write_tree(const std::string& path, const std::string& text);

// Held through a run of scstadmin that changes something.
std::timed_mutex& administration_lock();
// As scstadmin -config. Throws what that would have printed.
void apply_file(const std::string& file);

}  // namespace scst::pollmode
