// SPDX-License-Identifier: GPL-2.0
// What a disk keeps about one command, and the steps by which a command reaches the store.
#pragma once

#include <atomic>
#include <cstdint>
#include <optional>

#include "handlers/vdisk/sbc/blocking_io.hpp"
#include "handlers/vdisk/sbc/operations.hpp"

namespace scst::sbc {

struct Operation;

enum class Access : uint8_t { kRead, kWrite, kFlush };

// Lives in the command's scratch area from parse() on. An operation that has to wait, for a worker or for a claim, is
// run again from its start, and finds here how far it had come. A claim that it still holds ends with the command.
struct Task final : RangeLock::Claim, Request {
  Task(Disk& disk, Command command, const Operation* operation) : disk(disk), command(command), operation(operation) {}
  static Task& of(Command command) { return *static_cast<Task*>(command.scratch()); }

  Disk& disk;
  const Command command;
  const Operation* const operation;  // null if parse() found none
  uint64_t blocks_done = 0;          // of the present range
  uint32_t blocks_wanted = 0;        // where that depends on the capacity, which may change meanwhile
  uint16_t ranges_done = 0;
  bool begun = false;  // it has taken effect, so it is too late for a unit attention or a conflict
  Access access;       // of the Request

  // See streaming.hpp.
  bool streamed = false;
  bool piece_has_come = false;
  bool transfer_failed = false;
  uint16_t memory_polls = 0;
  uint16_t medium = 0;  // the disk's count of changes, at the last piece
  scst_data_buf* piece = nullptr;

 private:
  void granted() override {
    if (command.overdue()) was_overdue_ = true;
    command.run_again_on_worker();
  }
  bool abandoned() const override { return command.aborted(); }
  // An initiator may send an overdue write again, by another path, before this one has seen an abort.
  bool fences() const override {
    return (command.aborted() || command.overdue() || was_overdue_) && !command.returns_data();
  }

  std::atomic<bool> was_overdue_{false};  // the core forgets, once the command moves on
};
static_assert(sizeof(Task) <= Command::kScratchSize);

inline Range range_of(Command command) { return {command.lba(), command.block_count()}; }

// Nothing once the task holds the claim; otherwise what its operation must return, at once.
inline std::optional<Progress> claim(Task& task, Range range, Sharing sharing) {
  if (task.held()) return {};
  const RangeLock::Outcome outcome = task.disk.ranges.acquire(task, range, sharing);
  if (outcome == RangeLock::Outcome::kHeld) return {};
  return outcome == RangeLock::Outcome::kWaiting ? Progress::kPending : Progress::kDone;
}

// Null after failing the command. The disk may have stopped or shrunk since the command was checked.
inline Store* enter_store(Disk& disk, Command command, Range range) {
  Store* store = disk.enter_store();
  if (store != nullptr && disk.ready() && disk.contains(range)) return store;
  if (store != nullptr) disk.leave_store();
  if (const uint32_t sense = disk.refusal()) command.fail(sense);
  command.fail(store != nullptr ? uint32_t{SCST_SENSE_LBA_OUT_OF_RANGE} : uint32_t{SCST_SENSE_NO_MEDIUM});
  return nullptr;
}

[[gnu::cold]] void report_failure(Disk& disk, Command command, Access access, int error);

// Takes an answer of BlockingIo. False after failing the command.
inline bool succeeded(Task& task, Access access, int answer) {
  if (answer != 0) report_failure(task.disk, task.command, access, answer);
  return answer == 0;
}

// Calls step(const BlockingIo&) on a worker, with the range claimed. The range is not empty.
template <typename Step>
Progress with_blocks(Task& task, Range range, Sharing sharing, Step step) {
  Disk& disk = task.disk;
  if (!task.command.may_block()) return Progress::kNeedsWorker;
  if (const std::optional<Progress> progress = claim(task, range, sharing)) return *progress;
  // After the claim, so that whoever keeps the other servers waiting waits for nothing but the store.
  scst_cluster_hold* hold = nullptr;
  const bool may_go =
      sharing == Sharing::kShared || disk.owner == nullptr || disk.owner->exclude_servers(task.command, hold);
  if (Store* store = may_go ? enter_store(disk, task.command, range) : nullptr) {
    task.begun = true;
    step(BlockingIo(disk, *store));
    disk.leave_store();
  }
  if (hold != nullptr) disk.owner->admit_servers(hold);
  disk.ranges.release(task);
  return Progress::kDone;
}

// Calls step(const BlockingIo&, Range piece) for the next piece of a long range. Between pieces the command holds
// neither a claim nor a worker, so nothing waits for more than one of them, and an abort can end it.
template <typename Step>
Progress piece_by_piece(Task& task, Range range, Pieces pieces, Step step) {
  if (task.blocks_done >= range.count) return Progress::kDone;
  const Range piece = pieces.first_of({range.lba + task.blocks_done, range.count - task.blocks_done});
  const Progress progress = with_blocks(task, piece, Sharing::kShared, [&](const BlockingIo& io) {
    step(io, piece);
    task.blocks_done += piece.count;
  });
  if (progress != Progress::kDone || task.command.failed()) return progress;
  return task.blocks_done < range.count ? Progress::kAgain : Progress::kDone;
}

}  // namespace scst::sbc
