// SPDX-License-Identifier: GPL-2.0
#include "tools/scstadmin/monitor/record.hpp"

#include <algorithm>

#include "tools/scstadmin/text.hpp"

namespace scstadmin {

Record::Record(std::string_view contents) {
  for (const std::string& line : split(contents, "\n")) {
    const size_t blank = line.find(' ');
    if (blank != std::string::npos) fields_.emplace(line.substr(0, blank), line.substr(blank + 1));
  }
}

std::string Record::text(std::string_view key) const {
  const auto found = fields_.find(key);
  return found != fields_.end() ? found->second : "";
}

uint64_t Record::number(std::string_view key) const { return parse_number(trim(text(key))).value_or(0); }

std::vector<uint64_t> Record::numbers(std::string_view key) const {
  std::vector<uint64_t> values;
  for (const std::string& word : split(text(key), " ")) values.push_back(parse_number(word).value_or(0));
  return values;
}

std::string read_setting(ControlTree& tree, const std::string& path) {
  return std::string(first_line(tree.read(path).value_or("")));
}

std::vector<std::string> names_in(ControlTree& tree, const std::string& directory, Entry::Kind kind) {
  std::vector<std::string> names;
  for (Entry& entry : tree.list(directory).value_or(std::vector<Entry>())) {
    if (entry.kind == kind) names.push_back(std::move(entry.name));
  }
  std::sort(names.begin(), names.end());
  return names;
}

}  // namespace scstadmin
