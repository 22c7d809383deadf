// SPDX-License-Identifier: GPL-2.0
// What a process has in place of listing sysfs, and of /proc.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace scst::posix {

struct TreeEntry {
  std::string path;    // below the root; a directory's ends with a slash
  unsigned mode;       // 0 unless it is a file
  std::string target;  // of a link
};

// Sorted by path.
std::vector<TreeEntry> list_tree();
// These two follow the links on the way to `path`, and the second also one at its end. An entry's path is its real one.
std::optional<TreeEntry> find_in_tree(std::string_view path);
std::optional<std::vector<TreeEntry>> list_directory(std::string_view path);
// Until a directory has no subdirectory or file. False after a minute.
[[nodiscard]] bool wait_until_empty(const std::string& path);

// Paths are below /proc, and the list is sorted. The other two return 0 or a negative errno.
std::vector<std::string> list_proc();
[[nodiscard]] int read_proc(const std::string& path, std::string& text);
[[nodiscard]] int write_proc(const std::string& path, std::string text);

}  // namespace scst::posix
