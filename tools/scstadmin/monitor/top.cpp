// SPDX-License-Identifier: GPL-2.0
#include "tools/scstadmin/monitor/top.hpp"

#include <chrono>
#include <thread>

#include "tools/scstadmin/monitor/screen.hpp"
#include "tools/scstadmin/monitor/top_view.hpp"
#include "tools/scstadmin/objects/places.hpp"
#include "tools/scstadmin/text.hpp"

namespace scstadmin {
namespace {

constexpr uint64_t kMostDelaySeconds = 3600;
constexpr uint64_t kMostScreens = 1'000'000'000;
constexpr int kKeyWaitMs = 100;
constexpr size_t kColumnsInFile = 200;

uint64_t number_option(const Invocation& run, std::string_view option, uint64_t usual, uint64_t most) {
  if (!run.line.has(option)) return usual;
  const std::optional<uint64_t> number = parse_number(run.line.value(option));
  if (number && *number >= 1 && *number <= most) return *number;
  throw Failure(concat(kProgramName, ": -", option, " takes a whole number from 1 to ", std::to_string(most), ", not '",
                       printable(run.line.value(option)), "'"));
}

double monotonic_seconds() {
  return std::chrono::duration<double>(std::chrono::steady_clock::now().time_since_epoch()).count();
}

Snapshot take_snapshot(ControlTree& tree) {
  return {monotonic_seconds(), read_lun_accounts(tree), read_initiator_accounts(tree)};
}

void print_tables(const Invocation& run, uint64_t delay, uint64_t count) {
  Snapshot before = take_snapshot(run.tree);
  for (uint64_t shown = 0; shown < count; ++shown) {
    std::this_thread::sleep_for(std::chrono::seconds(delay));
    Snapshot after = take_snapshot(run.tree);
    std::string text = shown != 0 ? "\n" : "";
    for (const std::string& line : format_top(before, after, {.columns = kColumnsInFile})) text += line + "\n";
    run.host.print(text);
    before = std::move(after);
  }
}

void show_live(const Invocation& run, uint64_t delay, uint64_t count) {
  run.host.hold_signals();
  Screen screen(run.host);
  Snapshot before = take_snapshot(run.tree);
  Snapshot after = before;
  TopOrder order = TopOrder::kIops;
  Screen::Size drawn{};
  for (uint64_t shown = 0; !run.host.interrupted();) {
    const bool is_due = monotonic_seconds() >= after.seconds + static_cast<double>(delay);
    if (is_due && shown++ == count) return;
    if (is_due) before = std::exchange(after, take_snapshot(run.tree));
    if (const Screen::Size size = Screen::size(); is_due || size != drawn) {
      screen.draw(format_top(before, after, {size.columns, size.rows, order, true}));
      drawn = size;
    }
    const char key = screen.read_key(kKeyWaitMs);
    if (key == 'q') return;
    if (key == 'i') order = TopOrder::kIops;
    if (key == 'b') order = TopOrder::kBandwidth;
    if (key == 'l') order = TopOrder::kLatency;
    if (key != 0) drawn = {};
  }
}

}  // namespace

void show_top(const Invocation& run) {
  const bool is_live = run.host.prints_to_terminal();
  const uint64_t delay = number_option(run, "delay", 2, kMostDelaySeconds);
  const uint64_t count = number_option(run, "count", is_live ? UINT64_MAX : 1, kMostScreens);
  require_modules(run);
  is_live ? show_live(run, delay, count) : print_tables(run, delay, count);
}

}  // namespace scstadmin
