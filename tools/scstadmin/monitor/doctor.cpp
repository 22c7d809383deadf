// SPDX-License-Identifier: GPL-2.0
#include "tools/scstadmin/monitor/doctor.hpp"

#include "tools/scstadmin/config_operations.hpp"
#include "tools/scstadmin/config_reader.hpp"
#include "tools/scstadmin/files.hpp"
#include "tools/scstadmin/monitor/unicode.hpp"
#include "tools/scstadmin/syntax.hpp"
#include "tools/scstadmin/text.hpp"

namespace scstadmin {
namespace {

constexpr int kFoundProblems = 2;

// A server may be configured without the usual file, but one that was named must be there.
Configuration read_wanted(const Invocation& run, Diagnoses& found) {
  const std::string file = file_named_by(run, "doctor");
  if (run.line.value("doctor").empty() && run.host.is_missing(file)) return {};
  Findings findings;
  Configuration wanted = read_configuration(read_file(file, kMaxFileBytes), findings);
  if (findings.errors() == 0) return wanted;
  found.push_back({concat(file, " has ", count_of(findings.errors(), "error"), ", so none of it can be applied"),
                   split(findings.report(file), "\n"), "Correct it, and try it with -check_config."});
  return {};
}

}  // namespace

int run_doctor(const Invocation& run) {
  if (!run.host.is_root()) throw Failure(concat(kProgramName, ": -doctor needs root"));
  Diagnoses found;
  const Configuration wanted = read_wanted(run, found);
  if (!is_loaded(run.tree)) {
    found.push_back({"SCST is not running",
                     {},
                     "Start it with 'systemctl start scst'; 'journalctl -u scst' tells why that fails."});
  }
  for (const auto examine :
       {examine_stores, examine_commands, examine_identities, examine_ports, examine_targets, examine_logins}) {
    examine({run.tree, run.host, wanted}, found);
  }
  std::string report;
  for (const Diagnosis& diagnosis : found) {
    report += concat("Problem: ", as_unicode(diagnosis.problem), ".\n");
    for (const std::string& detail : diagnosis.details) report += concat("  - ", as_unicode(detail), "\n");
    report += concat("  ", as_unicode(diagnosis.advice), "\n\n");
  }
  run.host.print(concat(report, "Found ", found.empty() ? "no problem" : count_of(found.size(), "problem"),
                        " with stores, commands, identities, ports, targets and logins.\n"));
  return found.empty() ? 0 : kFoundProblems;
}

}  // namespace scstadmin
