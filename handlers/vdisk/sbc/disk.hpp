// SPDX-License-Identifier: GPL-2.0
// A direct access block device (SBC-3) over any store. Its owner configures it; commands only read it.
#pragma once

#include <atomic>
#include <cstdint>
#include <memory>

#include "core/base/memory.hpp"
#include "handlers/vdisk/os/gate.h"
#include "handlers/vdisk/sbc/identity.hpp"
#include "handlers/vdisk/sbc/store.hpp"

namespace scst::sbc {

enum class CacheMode : uint8_t {
  kWriteBack,     // FUA and SYNCHRONIZE CACHE make writes durable
  kWriteThrough,  // every write is durable when it ends
  kNonVolatile,   // the operator vouches for the store's cache, and nothing waits for it
};

// What never changes.
struct Traits {
  unsigned block_shift = 9;
  CacheMode cache_mode = CacheMode::kWriteBack;
  bool removable = false;
  bool rotational = true;
  bool shared_task_set = false;
  bool placeholder = false;  // INQUIRY says that no device is connected
};

class Disk : Pinned {
 public:
  static constexpr uint32_t kDefaultOptimalTransfer = 512 << 10;

  // Both strings must outlive the disk, which starts without a store.
  Disk(const char* name, const char* vendor, uint32_t setup_id, const Traits& traits)
      : identity(name, vendor, setup_id), traits(traits), name_(name) {}
  // Comes first. False without memory.
  [[nodiscard]] bool init() {
    gate_.reset(os_gate_create());
    return gate_ != nullptr;
  }

  const char* name() const { return name_; }
  uint32_t block_size() const { return 1U << traits.block_shift; }
  bool ready() const { return ready_.load(std::memory_order_acquire); }

  // These two sleep, and alternate.
  void start(Store& store) {
    store_ = &store;
    os_gate_open(gate_.get());
    ready_ = true;
  }
  // Refuses new commands, and returns 0 once the store has none left. After -ETIMEDOUT or -EINTR it may still have
  // some, and the only way on is start() with the same store.
  [[nodiscard]] int stop(unsigned timeout_ms) {
    ready_ = false;
    return os_gate_close(gate_.get(), timeout_ms);
  }

  // Null while stopped. Otherwise stop() waits for leave_store(), which may come from any context.
  Store* enter_store() { return os_gate_enter(gate_.get()) ? store_.load(std::memory_order_relaxed) : nullptr; }
  void leave_store() { os_gate_leave(gate_.get()); }

  Identity identity;
  const Traits traits;
  std::atomic<uint64_t> blocks{0};               // above 0 whenever the disk is ready
  std::atomic<uint32_t> physical_block_size{0};  // 0 if not reported
  std::atomic<uint32_t> optimal_transfer_bytes{kDefaultOptimalTransfer};

 private:
  struct DestroyGate {
    void operator()(os_gate* gate) const { os_gate_destroy(gate); }
  };

  std::unique_ptr<os_gate, DestroyGate> gate_;
  std::atomic<Store*> store_{nullptr};
  std::atomic<bool> ready_{false};
  const char* const name_;
};

}  // namespace scst::sbc
