// SPDX-License-Identifier: GPL-2.0
// A direct access block device (SBC-3), or a CD-ROM drive, over any store.
#pragma once

#include <scst/scst_cluster.h>
#include <scst/scst_handler.h>

#include <algorithm>
#include <atomic>
#include <cstdint>
#include <memory>

#include "core/base/memory.hpp"
#include "core/base/work.hpp"
#include "handlers/vdisk/os/gate.h"
#include "handlers/vdisk/sbc/command.hpp"
#include "handlers/vdisk/sbc/eraser.hpp"
#include "handlers/vdisk/sbc/identity.hpp"
#include "handlers/vdisk/sbc/mode_parameters.hpp"
#include "handlers/vdisk/sbc/range_lock.hpp"
#include "handlers/vdisk/sbc/removal_lock.hpp"
#include "handlers/vdisk/sbc/store.hpp"

namespace scst::sbc {

enum class CacheMode : uint8_t {
  kWriteBack,     // FUA and SYNCHRONIZE CACHE make writes durable; an initiator may turn the cache off
  kWriteThrough,  // every write is durable when it ends
  kNonVolatile,   // the operator vouches for the store's cache, and nothing waits for it
};

// What never changes.
struct Traits {
  unsigned block_shift = 9;
  CacheMode cache_mode = CacheMode::kWriteBack;
  bool optical = false;
  bool removable = false;
  bool rotational = true;
  bool shared_task_set = false;
  bool placeholder = false;  // INQUIRY says that no device is connected
  bool t10_only = false;     // the designators of upstream's fileio_tgt: no EUI-64, and a NUL after the T10 one
};

// What the present store adds. Lengths are in blocks.
struct Abilities {
  bool thin = false;
  bool unmapped_reads_zero = false;  // only if thin
  uint32_t unmap_granularity = 1;
  uint32_t unmap_alignment = 0;
  uint32_t atomic_most = 0;  // 0 without atomic writes
  uint32_t atomic_granularity = 0;
  uint32_t atomic_alignment = 0;

  bool operator==(const Abilities&) const = default;
};

// Where a long range is cut: at `origin` and at every `blocks` from there.
struct Pieces {
  uint64_t blocks;
  uint64_t origin = 0;

  Range first_of(Range range) const {
    return {range.lba, std::min(range.count, blocks - (range.lba + blocks - origin) % blocks)};
  }
};

// What disks share. It must outlive them.
class Resources : Pinned {
 public:
  ~Resources() {
    background.reset();
    sgv_pool_del(buffers);
  }
  // False without memory.
  [[nodiscard]] bool init(const char* name);

  sgv_pool* buffers = nullptr;
  WorkQueue background;
};

// Whoever gives a disk its store. These come from any context.
class StoreOwner {
 public:
  // A request has failed, perhaps because the whole store has.
  virtual void suspect_store() = 0;
  // Around I/O that belongs to no command.
  virtual void begin_own_io(const char* what) = 0;
  virtual void end_own_io() = 0;
  // Only on a worker, for a store that other servers may use too. See scst_cmd_exclude_servers().
  virtual bool exclude_servers(Command /*command*/, scst_cluster_hold*& /*hold*/) { return true; }
  virtual void admit_servers(scst_cluster_hold* /*hold*/) {}

 protected:
  ~StoreOwner() = default;
};

class Disk : Pinned {
 public:
  static constexpr uint32_t kDefaultOptimalTransfer = 512 << 10;

  // Reasons not to be ready, as bits.
  enum Condition : unsigned {
    kStopped = 1,  // there is no store
    kEjected = 2,
    kFormatting = 4,
    kSanitizing = 8,
    kFormatFailed = 16,
    kSanitizeFailed = 32,
    kInTransition = 64,  // no reason by itself: kStopped then stands for a change of the ALUA state
    kNoMedium = kStopped | kEjected,
    kErasing = kFormatting | kSanitizing,
  };

  // Both strings must outlive the disk, which starts without a store.
  Disk(const Resources& resources, const char* name, const char* vendor, uint32_t setup_id, const Traits& traits);
  // Comes first. False without memory.
  [[nodiscard]] bool init();

  const char* name() const { return name_; }
  sgv_pool* buffer_pool() const { return resources_.buffers; }
  uint32_t block_size() const { return 1U << traits.block_shift; }
  uint64_t bytes_of(uint64_t count) const { return count << traits.block_shift; }
  uint64_t blocks_in(uint64_t bytes) const { return bytes >> traits.block_shift; }
  bool contains(Range range) const {
    const uint64_t size = blocks.load(std::memory_order_relaxed);
    return range.lba <= size && range.count <= size - range.lba;
  }

  bool ready() const { return !is(~kInTransition); }
  bool is(unsigned conditions) const { return (conditions_.load(std::memory_order_acquire) & conditions) != 0; }
  // The sense for the gravest of these conditions that holds, or 0.
  uint32_t refusal(unsigned conditions = ~0U) const;
  // Both tell whether anything changed.
  bool set(Condition condition);
  bool clear(unsigned conditions);
  // Counts the medium's comings and goings.
  uintptr_t medium_changes() const { return medium_changes_; }

  // These two sleep, and alternate.
  void start(Store& store);
  // Refuses new commands, and returns 0 once the store has none left. After -ETIMEDOUT or -EINTR it may still have
  // some, and the only way on is start() with the same store.
  [[nodiscard]] int stop(unsigned timeout_ms);

  // Null while stopped. Otherwise stop() waits for leave_store(), which may come from any context.
  Store* enter_store() { return os_gate_enter(gate_.get()) ? store_.load(std::memory_order_relaxed) : nullptr; }
  void leave_store() { os_gate_leave(gate_.get()); }

  void suspect_store() const {
    if (owner != nullptr) owner->suspect_store();
  }
  // Settles a write's FUA by the cache mode. Returns 0, or the error with which the write must fail.
  int prepare_write(const Store& store, bool& fua) const {
    if (traits.cache_mode != CacheMode::kNonVolatile) {
      fua = fua || !modes.write_cache();
      return 0;
    }
    fua = false;
    // The initiator sees no cache and sends no flush, so this is its only chance to hear of a loss.
    return inherited_loss != 0 ? inherited_loss.load() : store.loss();
  }
  // A count of 0 reaches to the end.
  int flush(Store& store, Range range, bool may_block) const;

  Abilities abilities() const EXCLUDES(abilities_lock_);
  // Tells whether they changed.
  bool set_abilities(const Abilities& abilities) EXCLUDES(abilities_lock_);
  // For commands that move blocks, and for those that only give them up.
  Pieces data_pieces() const;
  Pieces unmap_pieces() const;

  Identity identity;
  const Traits traits;
  std::atomic<uint64_t> blocks{0};               // above 0 whenever the disk is ready
  std::atomic<uint32_t> physical_block_size{0};  // 0 if not reported
  std::atomic<uint32_t> optimal_transfer_bytes{kDefaultOptimalTransfer};
  std::atomic<bool> may_sanitize{false};
  std::atomic<uint64_t> read_errors{0};
  std::atomic<uint64_t> write_errors{0};
  // The error with which an earlier store went away while it had writes in its cache. Flushes fail with it.
  std::atomic<int> inherited_loss{0};
  StoreOwner* owner = nullptr;  // set before the first start()
  ModeParameters modes;
  RemovalLock removal;
  Eraser eraser;
  RangeLock ranges;

 private:
  struct DestroyGate {
    void operator()(os_gate* gate) const { os_gate_destroy(gate); }
  };

  const Resources& resources_;
  std::unique_ptr<os_gate, DestroyGate> gate_;
  std::atomic<Store*> store_{nullptr};
  std::atomic<unsigned> conditions_{kStopped};
  std::atomic<uintptr_t> medium_changes_{0};
  const char* const name_;

  mutable SpinLock abilities_lock_{lock_class<"vdisk.abilities">};
  Abilities abilities_ GUARDED_BY(abilities_lock_);
};

}  // namespace scst::sbc
