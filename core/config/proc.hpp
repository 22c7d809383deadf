// SPDX-License-Identifier: GPL-2.0
// An entry below /proc that goes when its owner does. Removal waits for its callbacks.
#pragma once

#include <utility>

#include "core/base/errno.hpp"
#include "core/base/memory.hpp"
#include "core/config/view.h"

namespace scst {

class ProcEntry : Pinned {
 public:
  ~ProcEntry() { remove(); }

  [[nodiscard]] int create_dir(proc_dir_entry* parent, const char* name) {
    entry_ = view_add_proc_dir(parent, name);
    return entry_ != nullptr ? 0 : -ENOMEM;
  }
  [[nodiscard]] int create_file(proc_dir_entry* parent, const char* name, const view_proc_ops& ops, void* owner) {
    file_ = {&ops, owner};
    entry_ = view_add_proc_file(parent, name, &file_);
    return entry_ != nullptr ? 0 : -ENOMEM;
  }
  void remove() {
    if (entry_ != nullptr) view_remove_proc(std::exchange(entry_, nullptr));
  }
  proc_dir_entry* get() const { return entry_; }

 private:
  proc_dir_entry* entry_ = nullptr;
  view_proc_file file_{};
};

}  // namespace scst
