// SPDX-License-Identifier: GPL-2.0
// The command lines of scst-polld and its commands.
#pragma once

#include <getopt.h>

#include <map>
#include <span>
#include <string>
#include <vector>

#include "tools/scstadmin/failure.hpp"

namespace scst::pollmode {

// Ends the run with exit code 2.
struct UsageError : scstadmin::Failure {
  using Failure::Failure;
};

class Arguments {
 public:
  // `options` are as for getopt_long(), without the last. A value that is a letter is also a short option.
  Arguments(int count, char** words, std::vector<option> options) {
    std::string letters = ":";
    for (option& each : options) {
      if (each.val != 0) letters += std::string(1, static_cast<char>(each.val)) + (each.has_arg != 0 ? ":" : "");
      if (each.val == 0) each.val = kFirstLong + static_cast<int>(&each - options.data());
    }
    options.push_back({});
    for (int code = 0; (code = getopt_long(count, words, letters.c_str(), options.data(), nullptr)) != -1;) {
      if (code == ':') throw UsageError(std::string(words[optind - 1]) + " needs a value");
      if (code == '?') throw UsageError("unknown option " + std::string(words[optind - 1]));
      for (const option& each : options) {
        if (each.val == code && !values_.emplace(each.name, optarg != nullptr ? optarg : "").second) {
          throw UsageError(std::string("--") + each.name + " is given twice");
        }
      }
    }
    if (optind < count) throw UsageError(std::string("'") + words[optind] + "' belongs to no option");
  }

  bool has(const std::string& name) const { return values_.contains(name); }
  // Null if it is not given.
  const char* find(const std::string& name) const { return has(name) ? values_.at(name).c_str() : nullptr; }
  const std::string& required(const std::string& name) const {
    if (!has(name)) throw UsageError("--" + name + " is required");
    return values_.at(name);
  }

 private:
  static constexpr int kFirstLong = 256;

  std::map<std::string, std::string> values_;
};

}  // namespace scst::pollmode
