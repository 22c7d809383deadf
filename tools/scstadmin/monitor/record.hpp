// SPDX-License-Identifier: GPL-2.0
// A file of the tree whose lines each have a key, a blank and a value.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "tools/scstadmin/control_tree.hpp"

namespace scstadmin {

class Record {
 public:
  explicit Record(std::string_view contents);

  // A key that is absent gives nothing, or 0.
  [[nodiscard]] std::string text(std::string_view key) const;
  [[nodiscard]] uint64_t number(std::string_view key) const;
  [[nodiscard]] std::vector<uint64_t> numbers(std::string_view key) const;
  [[nodiscard]] const auto& fields() const { return fields_; }

 private:
  std::map<std::string, std::string, std::less<>> fields_;
};

// The first line of a file; empty if it has gone.
std::string read_setting(ControlTree& tree, const std::string& path);

// Sorted; empty if the directory has gone.
std::vector<std::string> names_in(ControlTree& tree, const std::string& directory, Entry::Kind kind);

}  // namespace scstadmin
