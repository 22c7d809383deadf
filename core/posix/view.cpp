// SPDX-License-Identifier: GPL-2.0
// A process has no sysfs: it reaches the tree by scst_config_read() and scst_config_write(). The handles are
// real allocations, so that a forgotten one shows as a leak and tests can make any of them fail.
#include "core/config/view.h"

#include <cerrno>
#include <chrono>
#include <condition_variable>
#include <map>
#include <mutex>

#include "core/base/text.hpp"
#include "core/os/posix/host.hpp"
#include "core/posix/tree.hpp"

namespace {

template <typename Handle>
Handle* make_handle() {
  return static_cast<Handle*>(os_alloc(1, OS_MAY_SLEEP));
}

class Listing {
 public:
  void add(const void* handle, const view_dir* parent, const std::string& name, unsigned mode) {
    const std::lock_guard lock(mutex_);
    const std::string path = parent != nullptr ? path_of(parent) + name : name;
    by_handle_[handle] = by_path_.emplace(path, Details{mode});
  }

  void remove(const void* handle) {
    const std::lock_guard lock(mutex_);
    if (auto node = by_handle_.extract(handle)) {
      const bool directory = node.mapped()->second.mode == 0;
      by_path_.erase(node.mapped());
      if (directory) directory_removed_.notify_all();
    }
  }

  void add_link(const view_dir* dir, const char* name, const view_dir* target) {
    const std::lock_guard lock(mutex_);
    by_path_.emplace(path_of(dir) + name, Details{0, target != nullptr ? path_of(target) : "/outside/"});
  }

  void remove_link(const view_dir* dir, const char* name) {
    const std::lock_guard lock(mutex_);
    by_path_.erase(path_of(dir) + name);
  }

  std::vector<scst::posix::TreeEntry> entries() {
    const std::lock_guard lock(mutex_);
    std::vector<scst::posix::TreeEntry> all;
    all.reserve(by_path_.size());
    for (const auto& entry : by_path_) all.push_back(entry_of(entry));
    return all;
  }

  std::optional<scst::posix::TreeEntry> find(std::string_view path) {
    const std::lock_guard lock(mutex_);
    const auto found = resolve(path, false);
    return found != by_path_.end() ? std::optional(entry_of(*found)) : std::nullopt;
  }

  std::optional<std::vector<scst::posix::TreeEntry>> children(std::string_view path) {
    const std::lock_guard lock(mutex_);
    auto next = resolve(path, true);
    if (next == by_path_.end() || next->second.mode != 0) return {};
    const std::string& dir = next++->first;
    std::vector<scst::posix::TreeEntry> found;
    while (next != by_path_.end() && next->first.starts_with(dir)) {
      found.push_back(entry_of(*next));
      next = next->first.ends_with('/') ? by_path_.lower_bound(after_subtree(next->first)) : std::next(next);
    }
    return found;
  }

  bool wait_until_empty(const std::string& path) {
    std::unique_lock lock(mutex_);
    return directory_removed_.wait_for(lock, std::chrono::seconds(60), [&] {
      const auto next = by_path_.upper_bound(path);
      return next == by_path_.end() || !next->first.starts_with(path);
    });
  }

 private:
  struct Details {
    unsigned mode;
    std::string target;
  };
  using ByPath = std::multimap<std::string, Details>;

  static scst::posix::TreeEntry entry_of(const ByPath::value_type& entry) {
    return {entry.first, entry.second.mode, entry.second.target};
  }

  static std::string after_subtree(std::string dir) {
    ++dir.back();
    return dir;
  }

  ByPath::iterator resolve(std::string_view path, bool through_last) {
    auto found = by_path_.find("");
    for (std::string_view step; found != by_path_.end() && !(step = scst::take_word(path, "/")).empty();) {
      const std::string name = found->first + std::string(step);
      if (found->second.mode != 0) return by_path_.end();
      found = by_path_.find(name);
      if (found == by_path_.end()) {
        found = by_path_.find(name + "/");
      } else if (!found->second.target.empty() && (through_last || !path.empty())) {
        found = by_path_.find(found->second.target);
      }
    }
    return found;
  }

  const std::string& path_of(const view_dir* dir) const { return by_handle_.at(dir)->first; }

  std::mutex mutex_;
  std::condition_variable directory_removed_;
  ByPath by_path_;
  std::map<const void*, ByPath::iterator> by_handle_;
};

Listing& listing() {
  static Listing instance;
  return instance;
}

}  // namespace

void view_send_event(char** /*pairs*/) {}

std::vector<scst::posix::TreeEntry> scst::posix::list_tree() { return listing().entries(); }

std::optional<scst::posix::TreeEntry> scst::posix::find_in_tree(std::string_view path) { return listing().find(path); }

std::optional<std::vector<scst::posix::TreeEntry>> scst::posix::list_directory(std::string_view path) {
  return listing().children(path);
}

bool scst::posix::wait_until_empty(const std::string& path) { return listing().wait_until_empty(path); }

view_dir* view_add_dir(view_dir* parent, const char* name) {
  auto* const dir = make_handle<view_dir>();
  if (dir != nullptr) listing().add(dir, parent, parent != nullptr ? std::string(name) + "/" : "", 0);
  return dir;
}

void view_remove_dir(view_dir* dir) {
  listing().remove(dir);
  os_free(dir);
}

view_file* view_add_file(view_dir* dir, const char* name, unsigned mode, void* /*node*/) {
  auto* const file = make_handle<view_file>();
  if (file != nullptr) listing().add(file, dir, name, mode);
  return file;
}

void view_remove_file(view_dir* /*dir*/, view_file* file) {
  listing().remove(file);
  os_free(file);
}

int view_add_link(view_dir* dir, const char* name, view_dir* target) {
  if (scst::posix::should_fail_allocation()) return -ENOMEM;
  listing().add_link(dir, name, target);
  return 0;
}

int view_add_outside_link(view_dir* dir, const char* name, kobject* /*target*/) {
  return view_add_link(dir, name, nullptr);
}

void view_remove_link(view_dir* dir, const char* name) { listing().remove_link(dir, name); }
