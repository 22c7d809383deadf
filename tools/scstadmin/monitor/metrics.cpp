// SPDX-License-Identifier: GPL-2.0
#include "tools/scstadmin/monitor/metrics.hpp"

#include <algorithm>

#include "tools/scstadmin/live_state.hpp"
#include "tools/scstadmin/monitor/exposition.hpp"
#include "tools/scstadmin/monitor/stuck.hpp"
#include "tools/scstadmin/text.hpp"

namespace scstadmin {
namespace {

constexpr uint64_t kFirstBucketNs = 16'000;

struct SenseKey {
  const char* name;
  bool always_shown;  // an alert would miss the first error of a series that began with it
};
constexpr std::array<SenseKey, 16> kSenseKeys{{{"no_sense", false},
                                               {"recovered_error", false},
                                               {"not_ready", true},
                                               {"medium_error", true},
                                               {"hardware_error", true},
                                               {"illegal_request", true},
                                               {"unit_attention", true},
                                               {"data_protect", true},
                                               {"blank_check", false},
                                               {"vendor_specific", false},
                                               {"copy_aborted", false},
                                               {"aborted_command", true},
                                               {"reserved", false},
                                               {"volume_overflow", false},
                                               {"miscompare", true},
                                               {"completed", false}}};

void add_traffic(Exposition& out, const std::string& prefix, const std::vector<Account>& accounts) {
  Family& commands = out.counter(prefix + "commands_total", "Commands that have finished, with any result.");
  Family& bytes = out.counter(prefix + "bytes_total", "Data that those commands moved.");
  Family& store = out.histogram(prefix + "store_duration_seconds", "Time that a command spent in the store.");
  Family& transport = out.histogram(prefix + "transport_duration_seconds",
                                    "Time that a command spent fetching its data and sending its response.");
  for (const auto& [own_labels, counts] : accounts) {
    const LabelText owner(own_labels);
    for (const std::string_view kind : kCommandKinds) {
      const LabelText labels = owner.with("op", kind);
      const uint64_t finished = counts.number(concat(kind, "_commands"));
      commands.add(labels, finished);
      bytes.add(labels, counts.number(concat(kind, "_bytes")));
      if (finished == 0) continue;
      for (const auto& [family, side] : {std::pair{&store, "_store"}, std::pair{&transport, "_transport"}}) {
        family->add_histogram(labels, counts.numbers(concat(kind, side, "_buckets")), kFirstBucketNs,
                              counts.number(concat(kind, side, "_ns")));
      }
    }
  }
}

void add_events(Exposition& out, const std::string& prefix, const std::vector<Account>& accounts) {
  Family& depth = out.gauge(prefix + "queue_depth", "Commands that have arrived and not finished.");
  Family& errors = out.counter(prefix + "errors_total", "Commands that ended with CHECK CONDITION, by sense key.");
  Family& statuses =
      out.counter(prefix + "statuses_total", "Commands that ended with another status than GOOD or CHECK CONDITION.");
  Family& aborted = out.counter(prefix + "aborted_commands_total", "Commands that were aborted.");
  Family& resets = out.counter(prefix + "resets_total", "Resets. A target reset counts once for each LUN.");
  Family& capped = out.counter(prefix + "capped_commands_total", "Commands that a cap delayed.");
  Family& delay = out.counter(prefix + "capped_seconds_total", "Time that commands waited for caps.");
  for (const auto& [own_labels, counts] : accounts) {
    const LabelText labels(own_labels);
    depth.add(labels, counts.number("queue_depth"));
    const std::vector<uint64_t> by_key = counts.numbers("sense_keys");
    for (size_t key = 0; key < std::min(by_key.size(), kSenseKeys.size()); ++key) {
      if (by_key[key] == 0 && !kSenseKeys[key].always_shown) continue;
      errors.add(labels.with("sense_key", kSenseKeys[key].name), by_key[key]);
    }
    for (const char* status : {"busy", "reservation_conflict", "task_set_full"}) {
      statuses.add(labels.with("status", status), counts.number(status));
    }
    if (const uint64_t others = counts.number("other_status")) statuses.add(labels.with("status", "other"), others);
    aborted.add(labels, counts.number("aborted"));
    resets.add(labels, counts.number("resets"));
    capped.add(labels, counts.number("capped"));
    delay.add_seconds(labels, counts.number("capped_ns"));
  }
}

void add_accounts(Exposition& out, const std::string& prefix, const std::vector<Account>& accounts) {
  add_traffic(out, prefix, accounts);
  add_events(out, prefix, accounts);
}

void add_devices(Exposition& out, ControlTree& tree) {
  const std::vector<Account> devices = read_device_accounts(tree);
  Family& online = out.gauge("scst_device_online", "Whether the device serves commands.");
  Family& stuck = out.gauge("scst_device_stuck", "Whether the store has overdue I/O.");
  for (const Account& device : devices) {
    const std::string name = device.label("device");
    const std::string state = read_setting(tree, concat("devices/", name, "/state"));
    online.add(LabelText(device.labels), state == "online" ? 1 : 0);
    stuck.add(LabelText(device.labels), device.counts.number("stuck"));
  }
  for (const Record& line : read_stuck(tree, "stuck_devices").lines) {
    if (line.number("deleted") != 0) stuck.add(LabelText().with("device", line.text("device")), 1);
  }
  add_accounts(out, "scst_device_", devices);
}

void add_targets(Exposition& out, ControlTree& tree) {
  Family& enabled = out.gauge("scst_target_enabled", "Whether the operator lets initiators log in to the target.");
  Family& online = out.gauge("scst_target_online", "Whether the target's transport works.");
  for (const TargetName& target : list_targets(tree)) {
    const LabelText labels(target.labels());
    enabled.add(labels, read_setting(tree, join_path(target.path(), "enabled")) != "0" ? 1 : 0);
    online.add(labels, read_setting(tree, join_path(target.path(), "state")) == "online" ? 1 : 0);
  }
}

void add_initiators(Exposition& out, ControlTree& tree) {
  const std::vector<Account> initiators = read_initiator_accounts(tree);
  Family& sessions = out.gauge("scst_initiator_sessions", "Sessions that the initiator has with the target.");
  Family& logins = out.counter("scst_initiator_logins_total", "Sessions that it has opened.");
  for (const auto& [labels, counts] : initiators) {
    sessions.add(LabelText(labels), counts.number("sessions"));
    logins.add(LabelText(labels), counts.number("logins"));
  }
  add_accounts(out, "scst_initiator_", initiators);
}

void add_failed_logins(Exposition& out, ControlTree& tree) {
  Family& all = out.counter("scst_failed_logins_total", "Logins that were refused.");
  const Record totals(tree.read("refused_logins/totals").value_or(""));
  for (const auto& [cause, count] : totals.fields()) all.add(LabelText().with("cause", cause), totals.number(cause));
  Family& latest =
      out.counter("scst_initiator_failed_logins_total", "Logins that were refused, of the latest initiators.");
  for (const auto& [labels, counts] : read_refused_logins(tree)) latest.add(LabelText(labels), counts.number("count"));
}

void add_buffers(Exposition& out, ControlTree& tree) {
  Family& allocations = out.counter("scst_sgv_allocations_total", "Data buffers that a pool has served.");
  Family& hits = out.counter("scst_sgv_hits_total", "Those of them that came from its cache.");
  for (const std::string& pool : names_in(tree, "sgv", Entry::Kind::kDirectory)) {
    const std::vector<uint64_t> row = Record(tree.read(concat("sgv/", pool, "/stats")).value_or("")).numbers(pool);
    if (row.size() < 2) continue;
    hits.add(LabelText().with("pool", pool), row[0]);
    allocations.add(LabelText().with("pool", pool), row[1]);
  }
  const Record memory(tree.read("sgv/global_stats").value_or(""));
  out.gauge("scst_sgv_used_bytes", "Memory of the buffers in use.")
      .add({}, (memory.number("held_kb") - std::min(memory.number("held_kb"), memory.number("cached_kb"))) << 10);
  out.gauge("scst_sgv_cached_bytes", "Memory of the buffers in the cache.").add({}, memory.number("cached_kb") << 10);
  out.gauge("scst_sgv_limit_bytes", "The limit on both together.").add({}, memory.number("total_limit_kb") << 10);
}

}  // namespace

std::string collect_metrics(ControlTree& tree) {
  Exposition out;
  const bool loaded = is_loaded(tree);
  out.gauge("scst_up", "Whether SCST is running.").add({}, loaded ? 1 : 0);
  if (!loaded) return out.text();
  out.gauge("scst_build_info", "The version, as a label.")
      .add(LabelText().with("version", read_setting(tree, "version")), 1);
  add_devices(out, tree);
  add_targets(out, tree);
  add_accounts(out, "scst_lun_", read_lun_accounts(tree));
  add_initiators(out, tree);
  add_failed_logins(out, tree);
  add_buffers(out, tree);
  return out.text();
}

}  // namespace scstadmin
