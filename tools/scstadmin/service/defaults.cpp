// SPDX-License-Identifier: GPL-2.0
#include "tools/scstadmin/service/defaults.hpp"

#include "tools/scstadmin/encoding.hpp"
#include "tools/scstadmin/failure.hpp"
#include "tools/scstadmin/files.hpp"
#include "tools/scstadmin/service/processes.hpp"
#include "tools/scstadmin/text.hpp"

namespace scstadmin {
namespace {

constexpr size_t kLargestDefaults = 64 << 10;
constexpr uint64_t kLongestStoreWait = 86400;

// Runs the text in $1. After whatever that prints come the values, each between two NULs.
constexpr const char* kEvaluation = R"(unset SCST_STORE_WAIT SCST_TARGET_MODULES ISCSID_OPTIONS
eval "$1"
set -f
eval "set -- $ISCSID_OPTIONS"
printf '\0'
printf '%s\0' "$SCST_STORE_WAIT" "$SCST_TARGET_MODULES" "$@")";

std::vector<std::string> values_in(std::string_view output) {
  std::vector<std::string> values;
  for (size_t start = output.find('\0'), end = 0; (end = output.find('\0', start + 1)) != output.npos; start = end) {
    values.emplace_back(output.substr(start + 1, end - start - 1));
  }
  return values;
}

}  // namespace

Defaults read_defaults(const std::string& path) {
  Defaults defaults;
  if (!is_regular_file(path)) return defaults;
  Findings findings;
  const std::optional<std::string> text = decode_text(read_file(path, kLargestDefaults), findings);
  if (!text) throw Failure(std::string(trim(findings.report(path))));
  const std::vector<std::string> values =
      values_in(run_helper(concat("read ", path), {"/bin/sh", "-c", kEvaluation, path, *text}));
  if (values.size() < 2) throw Failure(concat(path, ": it must not exit"));

  if (!values[0].empty()) {
    const std::optional<uint64_t> seconds = parse_number(values[0]);
    if (!seconds || *seconds > kLongestStoreWait) {
      throw Failure(concat(path, ": SCST_STORE_WAIT must be from 0 to ", count_of(kLongestStoreWait, "second")));
    }
    defaults.store_wait = std::chrono::seconds(*seconds);
  }
  defaults.extra_modules = split(values[1], " \t\n");
  defaults.daemon_options.assign(values.begin() + 2, values.end());
  for (const std::string& option : defaults.daemon_options) {
    if (option.starts_with("-f") || option.starts_with("--f")) {
      throw Failure(concat(path, ": with ", option, " in ISCSID_OPTIONS the start would never end"));
    }
  }
  return defaults;
}

}  // namespace scstadmin
