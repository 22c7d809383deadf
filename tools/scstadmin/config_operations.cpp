// SPDX-License-Identifier: GPL-2.0
#include "tools/scstadmin/config_operations.hpp"

#include <array>
#include <functional>

#include "tools/scstadmin/capture.hpp"
#include "tools/scstadmin/config_reader.hpp"
#include "tools/scstadmin/config_writer.hpp"
#include "tools/scstadmin/executor.hpp"
#include "tools/scstadmin/export.hpp"
#include "tools/scstadmin/failure.hpp"
#include "tools/scstadmin/files.hpp"
#include "tools/scstadmin/lio_import.hpp"
#include "tools/scstadmin/lip.hpp"
#include "tools/scstadmin/planner.hpp"
#include "tools/scstadmin/preview.hpp"
#include "tools/scstadmin/service/service.hpp"
#include "tools/scstadmin/service/waiter.hpp"
#include "tools/scstadmin/spelling.hpp"
#include "tools/scstadmin/syntax.hpp"
#include "tools/scstadmin/text.hpp"

namespace scstadmin {
namespace {

Removals removals_of(const Invocation& run) { return run.line.has("force") ? Removals::kMake : Removals::kReport; }

bool refuse(const Invocation& run, const Findings& findings) {
  run.host.print(concat("Found ", count_of(findings.errors(), "error"), ". Nothing was changed.\n"));
  return false;
}

// The running state, and the way from it to the wanted one.
struct Comparison {
  Findings findings;
  LiveState live{};
  Plan plan{};
};

class ConfigFile {
 public:
  explicit ConfigFile(std::string name)
      : name_(std::move(name)),
        bytes_(read_file(name_, kMaxFileBytes)),
        wanted_(read_configuration(bytes_, findings_)) {}

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] const Configuration& wanted() const { return wanted_; }
  // About the file alone.
  [[nodiscard]] const Findings& findings() const { return findings_; }

  [[nodiscard]] Comparison compare(const Invocation& run, const PlanOptions& options) const {
    Comparison result{findings_};
    if (findings_.errors() > 0 || wanted_.empty()) return result;
    if (wanted_.old_format) return compare_old_format(run, options);
    result.live = read_live_state(run.tree, interest_of(wanted_));
    result.plan = make_plan(wanted_, result.live, options, run.host, result.findings);
    if (!result.plan.removes) return result;
    // Only the undoing of a removal needs every value.
    result = {findings_, collect_state(run)};
    result.plan = make_plan(wanted_, result.live, options, run.host, result.findings);
    return result;
  }

 private:
  [[nodiscard]] Comparison compare_old_format(const Invocation& run, const PlanOptions& options) const {
    Comparison result{{}, collect_state(run)};
    const Configuration running = capture_configuration(result.live, Coverage::kKeyAttributes).configuration;
    const Configuration wanted = read_configuration(bytes_, result.findings, &running);
    if (result.findings.errors() > 0) return result;
    result.plan = make_plan(wanted, result.live, options, run.host, result.findings);
    return result;
  }

  std::string name_;
  std::string bytes_;
  Findings findings_;
  Configuration wanted_;
};

// A change of the whole configuration.
struct Change {
  std::string source;  // What messages are attributed to.
  std::function<Comparison()> compare;
  std::string_view consequence;  // Put to the user before a forced change.
};

bool carry_out(const Invocation& run, const Plan& plan, OnError on_error, std::string_view source) {
  if (!run.line.has("debug")) return execute_plan(plan, on_error, source, run.tree, run.host);
  print_plan(plan, run.host);
  return true;
}

bool issue_lips(const Invocation& run) {
  if (!run.line.has("lip") || run.line.has("no_lip")) return true;
  const Plan lips = plan_lips(run.tree);
  return lips.steps.empty() || carry_out(run, lips, OnError::kContinue, kProgramName);
}

bool make_change(const Invocation& run, const Change& change) {
  const OnError on_error = run.line.has("cont_on_err") ? OnError::kContinue : OnError::kRollBack;
  const bool asks = run.line.has("force") && !run.line.has("noprompt");
  // Nobody waits for the lock while a person thinks, so a confirmed change is planned again under it.
  if (!asks) run.host.lock();
  Comparison comparison = change.compare();
  const Findings& findings = comparison.findings;
  run.host.print(concat(kOpeningLine, findings.report(change.source)));
  const auto must_stop = [&] { return findings.errors() > 0 && on_error == OnError::kRollBack; };
  if (must_stop()) return refuse(run, findings);

  if (asks) {
    if (!confirm(run, change.consequence)) return true;
    run.host.lock();
    require_access(run);
    const size_t errors_shown = findings.errors();
    comparison = change.compare();
    if (findings.errors() > errors_shown) run.host.print(findings.report(change.source));
    if (must_stop()) return refuse(run, findings);
  }
  const bool complete = carry_out(run, comparison.plan, on_error, change.source) && findings.errors() == 0;
  if (!complete && on_error == OnError::kRollBack) return false;
  return issue_lips(run) && complete;
}

bool apply_config(const Invocation& run) {
  const ConfigFile file(file_named_by(run, "config"));
  if (file.findings().errors() > 0) {
    run.host.print(file.findings().report(file.name()));
    return refuse(run, file.findings());
  }
  require_access(run);
  return make_change(run, {file.name(), [&] { return file.compare(run, {removals_of(run)}); },
                           "-force removes whatever the file lacks, even if it is in use."});
}

bool plan_config(const Invocation& run) {
  const ConfigFile file(file_named_by(run, "plan"));
  if (file.findings().errors() == 0) require_access(run);
  Comparison comparison = file.compare(run, {removals_of(run)});
  Preview preview{file.name(), run.line.has("force"), comparison.findings};
  warn_of_misspellings(file.wanted(), preview.findings);
  if (preview.findings.errors() == 0) {
    preview.affected = affected_sessions(comparison.plan, comparison.live, run.tree);
    preview.steps = std::move(comparison.plan.steps);
  }
  run.host.print(run.line.has("json") ? preview_json(preview) : concat(kOpeningLine, preview_text(preview)));
  return preview.findings.errors() == 0;
}

bool check_config(const Invocation& run) {
  const ConfigFile file(file_named_by(run, "check_config"));
  Findings findings = file.findings();
  std::string_view scope = "The kernel judges values only when they are applied.";
  if (!is_loaded(run.tree)) {
    scope = "SCST is not loaded, so only the file itself was checked.";
  } else if (!run.host.is_root()) {
    scope = "Without root, only the file itself was checked.";
  } else {
    findings = file.compare(run, {.removals = removals_of(run), .drivers_may_be_absent = true}).findings;
    run.host.print(kOpeningLine);
  }
  warn_of_misspellings(file.wanted(), findings);
  run.host.print(concat(findings.report(file.name()), "Checked ", file.name(), ": ",
                        count_of(findings.errors(), "error"), ", ", count_of(findings.warnings(), "warning"), ". ",
                        scope, "\n"));
  return findings.errors() == 0;
}

bool write_config(const Invocation& run) {
  require_access(run);
  run.host.lock();
  const std::string file = run.line.value("write_config");
  guard_saving(file, run.host);
  const Capture capture = capture_configuration(
      collect_state(run), run.line.has("nonkey") ? Coverage::kAllSettings : Coverage::kKeyAttributes);
  run.host.print(kOpeningLine);
  const std::string text = format_configuration(capture.configuration);
  if (run.line.has("debug")) {
    run.host.print(concat("-debug: ", file, " was not written.\n"));
    return true;
  }
  run.host.hold_signals();
  replace_file(file, text, capture.holds_secrets ? Audience::kOwnerOnly : Audience::kUnchanged);
  run.host.print(concat("Saved the configuration to ", file, ".\n"));
  return true;
}

bool clear_config(const Invocation& run) {
  if (!run.line.has("force")) throw Failure(concat(kProgramName, ": -clear_config needs -force"));
  require_access(run);
  const auto compare = [&] {
    Comparison result{{}, collect_state(run)};
    result.plan =
        make_plan(cleared_configuration(result.live), result.live, {Removals::kMake}, run.host, result.findings);
    return result;
  };
  return make_change(run,
                     {std::string(kProgramName), compare, "This removes every target and device, even if in use."});
}

}  // namespace

std::string file_named_by(const Invocation& run, std::string_view option) {
  const std::string file = run.line.value(option);
  return file.empty() ? kDefaultFile : file;
}

std::span<const OfferedOperation> config_operations() {
  static constexpr auto kOperations = std::to_array<OfferedOperation>({
      {"config", apply_config},
      {"plan", plan_config},
      {"check_config", check_config},
      {"write_config", write_config},
      {"clear_config", clear_config},
      {"export", export_store},
      {"import_lio", import_lio},
      {"service", control_service},
  });
  return kOperations;
}

}  // namespace scstadmin
