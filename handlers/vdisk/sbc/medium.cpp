// SPDX-License-Identifier: GPL-2.0
// The commands that reach the store.
#include <new>

#include "core/base/errno.hpp"
#include "core/base/log.hpp"
#include "handlers/vdisk/sbc/operations.hpp"

namespace scst::sbc {
namespace {

// READ and WRITE. DPO, bit 4, is a hint that no store takes.
constexpr BitField<1, 5, 3> kProtect;
constexpr BitField<1, 3> kFua;

// START STOP UNIT
constexpr BitField<4, 4, 4> kPowerCondition;
constexpr BitField<4, 2> kNoFlush;
constexpr BitField<4, 1> kLoadEject;
constexpr BitField<4, 0> kStart;

enum class Access : uint8_t { kRead, kWrite, kFlush };

// Lives in the command's scratch area.
struct Transfer : Request {
  Transfer(Disk& disk, Command command, Access access) : disk(disk), command(command), access(access) {}

  Disk& disk;
  const Command command;
  const Access access;
};
static_assert(sizeof(Transfer) <= Command::kScratchSize);

[[gnu::cold]] void report_failure(const Disk& disk, Command command, Access access, int error) {
  const char* what = access == Access::kRead ? "read" : access == Access::kWrite ? "write" : "flush";
  log(OS_LOG_ERROR, "%s: the store failed a %s at block %llu with error %d", disk.name(), what,
      static_cast<unsigned long long>(command.lba()), error);
  if (error == -ENOMEM) {
    command.fail_busy();
  } else if (access == Access::kRead) {
    command.fail(SCST_SENSE_READ_ERROR);
  } else {
    command.fail(error == -ENOSPC || error == -EDQUOT ? SCST_SENSE_SPACE_ALLOCATION_FAILED : SCST_SENSE_WRITE_ERROR);
  }
}

// Takes the store's answer. Unless that is kPending, the command leaves the store.
Progress conclude(Disk& disk, Command command, Access access, int answer) {
  if (answer == kPending) return Progress::kPending;
  disk.leave_store();
  if (answer == kWouldBlock) return Progress::kNeedsWorker;
  if (answer != 0) report_failure(disk, command, access, answer);
  return Progress::kDone;
}

void transfer_done(Request& request, int answer) {
  const auto& transfer = static_cast<Transfer&>(request);
  const Command command = transfer.command;
  if (conclude(transfer.disk, command, transfer.access, answer) == Progress::kNeedsWorker) {
    command.run_again_on_worker();
  } else {
    command.finish();
  }
}

bool within_disk(const Disk& disk, uint64_t lba, uint64_t count) {
  const uint64_t blocks = disk.blocks.load(std::memory_order_relaxed);
  return lba <= blocks && count <= blocks - lba;
}

// Null after failing the command. The disk may have stopped or shrunk since the command was checked.
Store* enter_store(Disk& disk, Command command, uint64_t lba, uint64_t count) {
  Store* store = disk.enter_store();
  if (store == nullptr) {
    command.fail(kNotReadySense);
    return nullptr;
  }
  if (!within_disk(disk, lba, count)) {
    disk.leave_store();
    command.fail(SCST_SENSE_LBA_OUT_OF_RANGE);
    return nullptr;
  }
  return store;
}

int start_read(const Disk& disk, Store& store, Request& request) {
  // SBC-3 5.11: with FUA, what the cache has of these blocks goes to the medium first.
  if (request.fua && disk.traits.cache_mode == CacheMode::kWriteBack) {
    if (const int answer = store.flush(request.offset, request.length, request.may_block)) return answer;
  }
  return store.read(request);
}

int start_write(const Disk& disk, Store& store, Request& request) {
  if (disk.traits.cache_mode == CacheMode::kWriteThrough) request.fua = true;
  if (disk.traits.cache_mode == CacheMode::kNonVolatile) {
    // The initiator sees no cache and sends no flush, so this is its only chance to hear of a loss.
    if (const int error = store.loss()) return error;
    request.fua = false;
  }
  return store.write(request);
}

template <Access kAccess>
Progress transfer_blocks(Disk& disk, Command command, bool fua) {
  // Less than the CDB's count if the initiator sent less.
  const uint32_t length = command.buffer_length();
  if (length == 0) return Progress::kDone;
  const uint64_t lba = command.lba();
  Store* store = enter_store(disk, command, lba, length >> disk.traits.block_shift);
  if (store == nullptr) return Progress::kDone;

  Request& request = *::new (command.scratch()) Transfer(disk, command, kAccess);
  request.sg = command.sg();
  request.sg_count = command.sg_count();
  request.length = length;
  request.offset = lba << disk.traits.block_shift;
  request.fua = fua;
  request.may_block = command.may_block();
  request.done = transfer_done;
  const int answer = kAccess == Access::kRead ? start_read(disk, *store, request) : start_write(disk, *store, request);
  return conclude(disk, command, kAccess, answer);
}

// A count of 0 reaches to the end.
Progress flush_blocks(Disk& disk, Command command, uint64_t lba, uint64_t count) {
  Store* store = enter_store(disk, command, lba, count);
  if (store == nullptr) return Progress::kDone;
  const unsigned shift = disk.traits.block_shift;
  const int answer = disk.traits.cache_mode == CacheMode::kNonVolatile
                         ? store->loss()
                         : store->flush(lba << shift, count << shift, command.may_block());
  return conclude(disk, command, Access::kFlush, answer);
}

}  // namespace

void check_range(const Disk& disk, Command command) {
  if (!within_disk(disk, command.lba(), command.block_count())) command.fail(SCST_SENSE_LBA_OUT_OF_RANGE);
}

void check_transfer(const Disk& disk, Command command) {
  // The disk has no protection information.
  if (load(command.cdb(), kProtect) != 0) command.fail_field(kProtect);
  check_range(disk, command);
}

Progress read6(Disk& disk, Command command) { return transfer_blocks<Access::kRead>(disk, command, false); }

Progress read(Disk& disk, Command command) {
  return transfer_blocks<Access::kRead>(disk, command, load(command.cdb(), kFua));
}

Progress write6(Disk& disk, Command command) { return transfer_blocks<Access::kWrite>(disk, command, false); }

Progress write(Disk& disk, Command command) {
  return transfer_blocks<Access::kWrite>(disk, command, load(command.cdb(), kFua));
}

// IMMED is not honoured: an early GOOD would leave a failure with nobody to report it to.
Progress synchronize_cache(Disk& disk, Command command) {
  return flush_blocks(disk, command, command.lba(), command.block_count());
}

// There is nothing to spin down or eject. Stopping flushes the cache, and the disk stays ready.
Progress start_stop_unit(Disk& disk, Command command) {
  const Cdb cdb = command.cdb();
  if (load(cdb, kPowerCondition) != 0) {
    command.fail_field(kPowerCondition);
  } else if (load(cdb, kLoadEject)) {
    command.fail_field(kLoadEject);
  } else if (!load(cdb, kStart) && !load(cdb, kNoFlush)) {
    return flush_blocks(disk, command, 0, 0);
  }
  return Progress::kDone;
}

}  // namespace scst::sbc
