// SPDX-License-Identifier: GPL-2.0
#include "core/qos/caps.hpp"

#include <algorithm>
#include <utility>

#include "core/base/wire.hpp"
#include "core/config/attribute.hpp"
#include "core/task/command.hpp"
#include "core/task/executor.hpp"
#include "core/topology/session.hpp"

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
constexpr uint64_t kSlicesPerSecond = 50;

// What the store must read or write, which for these two is more than the initiator sends.
uint64_t bytes_of(const Command& cmd) {
  using enum OpcodeInfo::Length;
  constexpr BitField<1, 3> kUnmap;
  const OpcodeInfo::Length kind = cmd.opcode_info().length_kind;
  const bool covers_range = kind == kVerifyBlocks || (kind == kSameBlock && !load(cmd.cdb(), kUnmap));
  return covers_range ? uint64_t{cmd.transfer().blocks} * cmd.nexus()->device().block_size() : cmd.buffer_length();
}

// It will only be refused, or the operator is waiting for it.
bool is_exempt(const Command& cmd) {
  return cmd.nexus()->is_unmapped() || (cmd.parent() != nullptr && cmd.parent()->is_aborted()) ||
         cmd.session().is_suspended() || cmd.nexus()->device().block().is_on();
}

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

// When it is too early, this sets the timer: under the lock, so that close() cannot miss it.
Caps::Payment Caps::pay_for(Command& cmd) {
  const uint64_t now_ns = os_now_ns();
  Pace& bytes = paces_[kBytes];
  if (const uint64_t wait_ns = std::max(paces_[kCommands].wait_ns(now_ns), bytes.wait_ns(now_ns))) {
    timer_.queue(executor().threads(), std::min(wait_ns / kNsPerMs + 1, kLongestSleepMs));
    return Payment::kTooEarly;
  }
  const uint64_t slice =
      bytes.per_second() != 0 ? std::min(cmd.bytes_owed, bytes.per_second() / kSlicesPerSecond) : cmd.bytes_owed;
  bytes.spend(slice, now_ns);
  cmd.bytes_owed -= slice;
  if (cmd.bytes_owed != 0) return Payment::kPart;
  paces_[kCommands].spend(1, now_ns);
  return Payment::kWhole;
}

Caps::Lane* Caps::find_lane(const Nexus* nexus) {
  for (Lane& lane : lanes_) {
    if (lane.nexus == nexus) return &lane;
  }
  return nullptr;
}

bool Caps::leave(Lane& lane, Command& cmd) {
  if (!lane.waiting.remove(cmd)) return false;
  if (lane.waiting.empty()) {
    lanes_.remove(lane);
    Destroy{}(&lane);
  }
  return true;
}

bool Caps::pass(Command& cmd) {
  cmd.bytes_owed = bytes_of(cmd);
  const Locked locked(lock_);
  // Tested under the lock, so that an abort either finds the command here or is seen.
  if (cmd.is_aborted()) return true;
  if (lanes_.empty()) {
    Payment payment = Payment::kPart;
    while (payment == Payment::kPart) payment = pay_for(cmd);
    if (payment == Payment::kWhole) return true;
  }
  Lane* lane = find_lane(cmd.nexus());
  if (lane == nullptr) {
    lane = try_make<Lane>(OS_ATOMIC, cmd.nexus()).release();
    if (lane == nullptr) {
      cmd.fail_with_status(SCST_STATUS_BUSY);
      return true;
    }
    lanes_.push_back(*lane);
  }
  cmd.begin_waiting_for_cap();
  lane->waiting.add(cmd);
  return false;
}

bool Caps::withdraw(Command& cmd) {
  const Locked locked(lock_);
  Lane* const lane = find_lane(cmd.nexus());
  return lane != nullptr && leave(*lane, cmd);
}

// Polled, so that no unmapping, pause or abort of a copy need know where commands may wait.
void Caps::take_exempt(List<Waiter, Waiting>& taken) {
  const Locked locked(lock_);
  if (os_now_ms() < next_sweep_ms_) return;
  next_sweep_ms_ = os_now_ms() + kLongestSleepMs / 2;
  for (Lane& lane : lanes_) {
    for (Waiter* waiter = lane.waiting.front(); waiter != nullptr;) {
      auto& cmd = static_cast<Command&>(*std::exchange(waiter, lane.waiting.after(*waiter)));
      if (is_exempt(cmd) && leave(lane, cmd)) taken.push_back(cmd);
    }
  }
}

Command* Caps::take_due() {
  const Locked locked(lock_);
  while (Lane* const lane = lanes_.front()) {
    auto& first = static_cast<Command&>(*lane->waiting.front());
    const Payment payment = pay_for(first);
    if (payment == Payment::kTooEarly) break;
    lanes_.push_back(*lanes_.pop_front());
    if (payment == Payment::kWhole && leave(*lane, first)) return &first;
  }
  return nullptr;
}

void Caps::release_due() {
  List<Waiter, Waiting> exempt;
  take_exempt(exempt);
  while (Waiter* const waiter = exempt.pop_front()) static_cast<Command*>(waiter)->process(SCST_CONTEXT_THREAD);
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
    if (on_ && !lanes_.empty()) timer_.hasten(executor().threads());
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
