// SPDX-License-Identifier: GPL-2.0
#include "core/qos/caps.hpp"

#include <algorithm>

#include "core/config/attribute.hpp"
#include "core/task/command.hpp"
#include "core/task/executor.hpp"

namespace scst {
namespace {

struct CapSetting {
  const char* name;
  uint64_t unit;
  uint64_t most;  // beyond it, nanoseconds are too coarse
};
constexpr CapSetting kCapSettings[] = {{"max_iops", 1, 10'000'000}, {"max_kb_per_sec", 1024, 100'000'000}};

constexpr uint64_t kNsPerMs = 1'000'000;
// The kernel lets a timer be late by an eighth of its length, which must stay within a pace's credit.
constexpr uint64_t kLongestSleepMs = 250;

}  // namespace

int Caps::add_files(Node& dir) {
  static constexpr scst_attr kAttrs[] = {
      attribute<&Caps::show, &Caps::store>(kCapSettings[kCommands].name, kCommands),
      attribute<&Caps::show, &Caps::store>(kCapSettings[kBytes].name, kBytes),
      {},
  };
  return dir.add_files(kAttrs, this);
}

void Caps::close() {
  set(kCommands, 0);
  set(kBytes, 0);
  timer_.cancel();
}

// Otherwise it sets the timer: under the lock, so that close() cannot miss it.
bool Caps::try_spend(const Command& cmd) {
  const uint64_t now_ns = os_now_ns();
  if (const uint64_t wait_ns = std::max(paces_[kCommands].wait_ns(now_ns), paces_[kBytes].wait_ns(now_ns))) {
    timer_.queue(executor().threads(), std::min(wait_ns / kNsPerMs + 1, kLongestSleepMs));
    return false;
  }
  paces_[kCommands].spend(1, now_ns);
  paces_[kBytes].spend(cmd.buffer_length(), now_ns);
  return true;
}

bool Caps::pass(Command& cmd) {
  const Locked locked(lock_);
  // Tested under the lock, so that an abort either finds the command here or is seen.
  if (cmd.is_aborted() || (waiting_.empty() && try_spend(cmd))) return true;
  cmd.begin_waiting_for_cap();
  waiting_.add(cmd);
  return false;
}

bool Caps::withdraw(Command& cmd) {
  const Locked locked(lock_);
  return waiting_.remove(cmd);
}

Command* Caps::take_due() {
  const Locked locked(lock_);
  auto* const first = static_cast<Command*>(waiting_.front());
  return first != nullptr && try_spend(*first) && waiting_.remove(*first) ? first : nullptr;
}

void Caps::release_due() {
  while (Command* const cmd = take_due()) {
    cmd->process(SCST_CONTEXT_THREAD);
    os_relax();
  }
}

void Caps::set(unsigned long kind, uint64_t per_second) {
  {
    const Locked locked(lock_);
    paces_[kind].set(per_second, os_now_ns());
    on_ = paces_[kCommands].per_second() != 0 || paces_[kBytes].per_second() != 0;
    // The timer may be set for the old rate.
    if (on_ && !waiting_.empty()) timer_.hasten(executor().threads());
    if (on_) return;
  }
  release_due();
}

int Caps::show(unsigned long kind, scst_text* out) {
  const Locked locked(lock_);
  const uint64_t value = paces_[kind].per_second() / kCapSettings[kind].unit;
  return show_number(out, static_cast<long long>(value), value != 0);
}

int Caps::store(unsigned long kind, std::string_view text, scst_text* error) {
  const CapSetting& setting = kCapSettings[kind];
  uint64_t value = 0;
  const int result = asks_for_default(text) ? 0 : parse_setting(setting.name, text, 0, setting.most, value, error);
  if (result == 0) set(kind, value * setting.unit);
  return result;
}

}  // namespace scst
