// SPDX-License-Identifier: GPL-2.0
#include "tools/scstadmin/monitor/top_view.hpp"

#include <algorithm>
#include <cstdio>
#include <map>
#include <numeric>
#include <set>
#include <tuple>

#include "tools/scstadmin/monitor/unicode.hpp"
#include "tools/scstadmin/text.hpp"

namespace scstadmin {
namespace {

constexpr size_t kFigureColumns = 7;
constexpr size_t kLeastNameColumns = 14;
constexpr size_t kUnitAttention = 6;
constexpr std::array kHeadings{"READ/s", "WRITE/s", "RD B/s", "WR B/s", "STORE", "XPORT", "QUEUE", "ERR/s", "CAPPED"};
constexpr std::array kOrderNames{"IOPS", "bandwidth", "latency"};

// What happened between two snapshots.
struct Row {
  std::string name;
  std::string target;
  double reads = 0, writes = 0, commands = 0, read_bytes = 0, written_bytes = 0;
  double store_ns = 0, transport_ns = 0, errors = 0, capped = 0;
  uint64_t depth = 0;

  [[nodiscard]] double mean(double sum) const { return commands != 0 ? sum / commands : 0; }
  [[nodiscard]] double weight(TopOrder order) const {
    if (order == TopOrder::kIops) return commands;
    return order == TopOrder::kBandwidth ? read_bytes + written_bytes : mean(store_ns + transport_ns);
  }
};

uint64_t sum_over_kinds(const Record& counts, const char* suffix) {
  uint64_t sum = 0;
  for (const std::string_view kind : kCommandKinds) sum += counts.number(concat(kind, suffix));
  return sum;
}

// A unit attention is news, not an error.
uint64_t errors_of(const Record& counts) {
  const std::vector<uint64_t> by_key = counts.numbers("sense_keys");
  return std::accumulate(by_key.begin(), by_key.end(),
                         counts.number("aborted") + counts.number("busy") + counts.number("reservation_conflict") +
                             counts.number("task_set_full")) -
         (by_key.size() > kUnitAttention ? by_key[kUnitAttention] : 0);
}

Row difference(const Record& before, const Record& after) {
  // A count that has fallen is that of a new object of the same name.
  const auto growth = [](uint64_t old, uint64_t now) { return static_cast<double>(now >= old ? now - old : now); };
  const auto of = [&](const char* key) { return growth(before.number(key), after.number(key)); };
  const auto of_all = [&](const char* key) { return growth(sum_over_kinds(before, key), sum_over_kinds(after, key)); };
  return {.reads = of("read_commands"),
          .writes = of("write_commands"),
          .commands = of_all("_commands"),
          .read_bytes = of("read_bytes"),
          .written_bytes = of("write_bytes"),
          .store_ns = of_all("_store_ns"),
          .transport_ns = of_all("_transport_ns"),
          .errors = growth(errors_of(before), errors_of(after)),
          .capped = of("capped"),
          .depth = after.number("queue_depth")};
}

std::string row_name(const Account& account) {
  if (account.label("lun").empty()) return account.label("initiator");
  const std::string group = account.label("group");
  return concat(account.label("device"), " (", group, group.empty() ? "" : ":", account.label("lun"), ")");
}

// The busiest first. Of those that did nothing, the ones with commands waiting.
std::vector<Row> ranked_rows(const std::vector<Account>& before, const std::vector<Account>& after, TopOrder order) {
  const Record nothing("");
  std::map<Labels, const Record*> earlier;
  for (const Account& account : before) earlier.emplace(account.labels, &account.counts);
  std::vector<Row> rows;
  for (const Account& account : after) {
    const auto found = earlier.find(account.labels);
    Row row = difference(found != earlier.end() ? *found->second : nothing, account.counts);
    if (account.counts.text("sessions") == "0" && row.commands == 0) continue;
    row.name = as_unicode(row_name(account));
    row.target = as_unicode(account.label("target"));
    rows.push_back(std::move(row));
  }
  std::stable_sort(rows.begin(), rows.end(), [order](const Row& one, const Row& other) {
    return std::tuple(one.weight(order), one.depth) > std::tuple(other.weight(order), other.depth);
  });
  return rows;
}

// About three digits, and the unit that suits.
std::string scaled(double value, double step, std::initializer_list<const char*> units) {
  const auto* unit = units.begin();
  for (; value >= 999.5 && unit + 1 != units.end(); ++unit) value /= step;
  std::array<char, 32> text{};
  std::snprintf(text.data(), text.size(), "%.*f%s", value != 0 && value < 99.95 ? 1 : 0, value, *unit);
  return text.data();
}
std::string as_rate(double value) { return scaled(value, 1000, {"", "k", "M"}); }
std::string as_bytes(double value) { return scaled(value, 1024, {"", "K", "M", "G"}); }
std::string as_time(double ns) { return ns == 0 ? "-" : scaled(ns / 1000, 1000, {"us", "ms", "s"}); }

std::vector<std::string> figures_of(const Row& row, double seconds) {
  return {as_rate(row.reads / seconds),
          as_rate(row.writes / seconds),
          as_bytes(row.read_bytes / seconds),
          as_bytes(row.written_bytes / seconds),
          as_time(row.mean(row.store_ns)),
          as_time(row.mean(row.transport_ns)),
          std::to_string(row.depth),
          as_rate(row.errors / seconds),
          row.capped == 0 ? "-" : concat(std::to_string(static_cast<int>(100 * row.mean(row.capped))), "%")};
}

// The target is shown only if there are several. A narrow screen loses the target first, and then figures from the
// right.
class Columns {
 public:
  Columns(size_t width, const std::vector<Row>& luns, const std::vector<Row>& initiators) {
    size_t longest_name = kLeastNameColumns;
    size_t longest_target = kLeastNameColumns;
    std::set<std::string_view> targets;
    for (const auto* rows : {&luns, &initiators}) {
      for (const Row& row : *rows) {
        longest_name = std::max(longest_name, columns_of(row.name));
        targets.insert(row.target);
        longest_target = std::max(longest_target, columns_of(row.target));
      }
    }
    figures_ = std::min(kHeadings.size(), (width - std::min(width, kLeastNameColumns)) / (kFigureColumns + 1));
    const size_t room = width - figures_ * (kFigureColumns + 1);
    if (targets.size() > 1 && room > 2 * kLeastNameColumns) {
      target_ = std::min(longest_target, std::max(room / 2, room - std::min(room, longest_name)) - 1) + 1;
    }
    name_ = std::min(longest_name, room - target_);
  }

  [[nodiscard]] std::string line(std::string_view name, std::string_view target,
                                 const std::vector<std::string>& figures) const {
    std::string text = fit_to(name, name_);
    if (target_ != 0) text += concat(" ", fit_to(target, target_ - 1));
    for (size_t at = 0; at < figures_; ++at) {
      text += concat(std::string(kFigureColumns + 1 - std::min(kFigureColumns, figures[at].size()), ' '), figures[at]);
    }
    return text;
  }

 private:
  size_t name_ = 0;
  size_t target_ = 0;  // with its blank
  size_t figures_ = 0;
};

std::string summary_of(const std::vector<Row>& luns, size_t initiators, double seconds) {
  Row all;
  for (const Row& row : luns) {
    all.commands += row.commands;
    all.read_bytes += row.read_bytes;
    all.written_bytes += row.written_bytes;
  }
  return concat(count_of(luns.size(), "LUN"), ", ", count_of(initiators, "initiator"), ": ",
                as_rate(all.commands / seconds), " IOPS, ", as_bytes(all.read_bytes / seconds), "/s read, ",
                as_bytes(all.written_bytes / seconds), "/s written");
}

}  // namespace

std::vector<std::string> format_top(const Snapshot& before, const Snapshot& after, const TopLayout& layout) {
  const double seconds = std::max(after.seconds - before.seconds, 1e-3);
  const std::vector<Row> luns = ranked_rows(before.luns, after.luns, layout.order);
  const std::vector<Row> initiators = ranked_rows(before.initiators, after.initiators, layout.order);
  const Columns columns(layout.columns, luns, initiators);

  std::vector<std::string> lines{summary_of(luns, initiators.size(), seconds).substr(0, layout.columns)};
  if (layout.on_terminal) {
    lines.push_back(
        concat("By ", kOrderNames[static_cast<size_t>(layout.order)], ". Keys: i IOPS, b bandwidth, l latency, q quit")
            .substr(0, layout.columns));
  }
  // Each table has half of the room, and what the other leaves.
  const size_t room = layout.rows - std::min(layout.rows, lines.size() + 4);
  const size_t lun_rows = std::min(luns.size(), room - std::min(initiators.size(), room / 2));
  const auto add_table = [&](const char* title, const std::vector<Row>& rows, size_t most) {
    const std::string heading = columns.line(title, "TARGET", {kHeadings.begin(), kHeadings.end()});
    lines.emplace_back();
    lines.push_back(layout.on_terminal ? concat("\x1b[7m", heading, "\x1b[m") : heading);
    for (size_t at = 0; at < std::min(most, rows.size()); ++at) {
      lines.push_back(columns.line(rows[at].name, rows[at].target, figures_of(rows[at], seconds)));
    }
  };
  add_table("DEVICE (LUN)", luns, lun_rows);
  add_table("INITIATOR", initiators, room - lun_rows);
  lines.resize(std::min(lines.size(), layout.rows));
  return lines;
}

}  // namespace scstadmin
