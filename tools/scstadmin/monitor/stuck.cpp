// SPDX-License-Identifier: GPL-2.0
#include "tools/scstadmin/monitor/stuck.hpp"

#include "tools/scstadmin/text.hpp"

namespace scstadmin {

StuckListing read_stuck(ControlTree& tree, const std::string& file) {
  StuckListing listing;
  for (const std::string& line : split(tree.read(file).value_or(""), "\n")) {
    // A word without "=" is the rest of a name.
    std::string fields;
    for (std::string word : split(line, " ")) {
      const size_t equals = word.find('=');
      if (equals != std::string::npos) word[equals] = ' ';
      fields += concat(equals != std::string::npos ? "\n" : " ", word);
    }
    Record record(fields);
    listing.left_out += record.number("more");
    if (record.fields().contains("device")) listing.lines.push_back(std::move(record));
  }
  return listing;
}

}  // namespace scstadmin
