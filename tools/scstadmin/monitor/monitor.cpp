// SPDX-License-Identifier: GPL-2.0
#include "tools/scstadmin/monitor/monitor.hpp"

#include "tools/scstadmin/files.hpp"
#include "tools/scstadmin/monitor/doctor.hpp"
#include "tools/scstadmin/monitor/metrics.hpp"
#include "tools/scstadmin/monitor/top.hpp"

namespace scstadmin {

bool is_monitoring(std::string_view option) { return option == "metrics" || option == "top" || option == "doctor"; }

int run_monitoring(const Invocation& run) {
  if (run.line.has("doctor")) return run_doctor(run);
  if (run.line.has("top")) {
    show_top(run);
  } else if (run.line.has("output")) {
    const std::string text = collect_metrics(run.tree);
    run.host.hold_signals();
    replace_file(run.line.value("output"), text, Audience::kUnchanged, Backup::kNone);
  } else {
    run.host.print(collect_metrics(run.tree));
  }
  return 0;
}

}  // namespace scstadmin
