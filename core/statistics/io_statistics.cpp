// SPDX-License-Identifier: GPL-2.0
#include "core/statistics/io_statistics.hpp"

#include <span>

#include "core/base/text.hpp"
#include "core/task/command.hpp"

namespace scst {
namespace {

void add_counts(std::span<uint64_t> sums, std::span<const uint64_t> counts) {
  for (size_t i = 0; i < sums.size(); ++i) sums[i] += counts[i];
}

// The rest of a line.
void print_counts(scst_text* out, std::span<const uint64_t> counts) {
  for (const uint64_t count : counts) append(out, " %llu", static_cast<unsigned long long>(count));
}

}  // namespace

void Histogram::add(const Histogram& other) {
  total_ns_ += other.total_ns_;
  add_counts(counts_, other.counts_);
}

void Histogram::print(scst_text* out, const char* kind, const char* side) const {
  append(out, "\n%s_%s_ns %llu\n%s_%s_buckets", kind, side, static_cast<unsigned long long>(total_ns_), kind, side);
  print_counts(out, counts_);
}

inline IoStatistics::Kind IoStatistics::kind_of(const Command& cmd) {
  using enum OpcodeInfo::Length;
  const OpcodeInfo::Length length = cmd.opcode_info().length_kind;
  if (length == kReadBlocks || length == kTapeRead) return kRead;
  return length == kWriteBlocks || length == kTapeWrite ? kWrite : kOther;
}

void IoStatistics::count(const Command& cmd, unsigned bytes) {
  const Stopwatch& watch = cmd.stopwatch();
  Traffic& traffic = traffic_[kind_of(cmd)];
  ++traffic.commands;
  traffic.bytes += bytes;
  if (watch.has_executed()) traffic.store.observe(watch.store_ns());
  if (!cmd.is_internal()) traffic.transport.observe(watch.transport_ns());
  if (watch.capped_ns() != 0) [[unlikely]] {
    ++events_[kCapped];
    events_[kCappedNs] += watch.capped_ns();
  }
  if (cmd.has_failed()) [[unlikely]]
    count_failure(cmd);
}

// An abort that came in time has left a status.
void IoStatistics::count_failure(const Command& cmd) {
  if (cmd.is_aborted()) {
    ++events_[kAborted];
    return;
  }
  switch (cmd.status()) {
    case SCST_STATUS_CHECK_CONDITION:
      ++by_sense_key_[cmd.sense().key()];
      break;
    case SCST_STATUS_BUSY:
      ++events_[kBusy];
      break;
    case SCST_STATUS_RESERVATION_CONFLICT:
      ++events_[kConflict];
      break;
    case SCST_STATUS_TASK_SET_FULL:
      ++events_[kTaskSetFull];
      break;
    default:
      ++events_[kOtherStatus];
  }
}

void IoStatistics::add(const IoStatistics& other) {
  for (size_t kind = 0; kind < kKinds; ++kind) {
    traffic_[kind].commands += other.traffic_[kind].commands;
    traffic_[kind].bytes += other.traffic_[kind].bytes;
    traffic_[kind].store.add(other.traffic_[kind].store);
    traffic_[kind].transport.add(other.traffic_[kind].transport);
  }
  add_counts(events_, other.events_);
  add_counts(by_sense_key_, other.by_sense_key_);
}

void IoStatistics::print(scst_text* out, unsigned queue_depth) const {
  static constexpr std::array<const char*, kKinds> kKindNames{"read", "write", "other"};
  static constexpr std::array<const char*, kEvents> kEventNames{
      "busy", "reservation_conflict", "task_set_full", "other_status", "aborted", "resets", "capped", "capped_ns"};
  append(out, "queue_depth %u", queue_depth);
  for (size_t kind = 0; kind < kKinds; ++kind) {
    const char* const name = kKindNames[kind];
    append(out, "\n%s_commands %llu\n%s_bytes %llu", name, static_cast<unsigned long long>(traffic_[kind].commands),
           name, static_cast<unsigned long long>(traffic_[kind].bytes));
    traffic_[kind].store.print(out, name, "store");
    traffic_[kind].transport.print(out, name, "transport");
  }
  append(out, "\nsense_keys");
  print_counts(out, by_sense_key_);
  for (size_t event = 0; event < kEvents; ++event) {
    append(out, "\n%s %llu", kEventNames[event], static_cast<unsigned long long>(events_[event]));
  }
}

}  // namespace scst
