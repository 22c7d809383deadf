// SPDX-License-Identifier: GPL-2.0
// Keeps a disk on the store that the administrator wants. store_keeper.cpp has the changes that can be asked for,
// store_recovery.cpp what happens by itself when the store is missing, fails or returns, store_wishes.cpp the
// changes that ALUA asks for, and store_sizes.cpp those that other servers ask for.
//
// A device that is active but has no working store is offline, with the trouble as the reason.
#pragma once

#include <scst/scst_handler.h>

#include <atomic>
#include <optional>
#include <string_view>

#include "handlers/vdisk/errands.hpp"
#include "handlers/vdisk/opening.hpp"
#include "handlers/vdisk/sbc/disk.hpp"

namespace scst::vdisk {

class StoreKeeper final : sbc::StoreOwner, Pinned {
 public:
  StoreKeeper(const Settings& settings, sbc::Disk& disk, DeletedStores& deleted, const WorkQueue& background);
  // Once no command is left, and the eraser has stopped. It may wait for the store.
  ~StoreKeeper();

  // These run under the configuration lock. They return within seconds: 0, or a negative errno and a reason with
  // nothing changed.

  // A store that is slow to open is no error, and with `wait_for_store` neither is one that is missing.
  [[nodiscard]] int activate(bool wait_for_store, scst_text* error);
  [[nodiscard]] int deactivate(scst_text* error);
  [[nodiscard]] int set_filename(std::string_view path, scst_text* error) EXCLUDES(lock_);
  // For a drive. An empty path leaves it empty.
  [[nodiscard]] int change_medium(std::string_view path, scst_text* error);
  // 0 stands for the default: the whole of a store that has a size.
  [[nodiscard]] int set_size(uint64_t bytes, scst_text* error) EXCLUDES(lock_);
  [[nodiscard]] int flush(scst_text* error);
  void set_reports_physical_blocks(bool reports) EXCLUDES(lock_);
  void attach(scst_device* dev) EXCLUDES(lock_);
  void note_deleted() EXCLUDES(lock_);

  // These need no lock.
  bool active() const { return active_; }
  bool was_opened() const { return was_opened_; }
  bool reports_physical_blocks() const { return reports_physical_blocks_; }
  // Whether its destruction would not have to wait for an errand.
  bool is_idle() { return errands_.is_idle(); }
  void show_filename(scst_text* out) const EXCLUDES(lock_);
  // Returns 0, or -ENOMEDIUM and the trouble.
  [[nodiscard]] int check_health(scst_text* error) const EXCLUDES(lock_);
  void announce(uint32_t sense) const;
  // Has the store opened or closed in the background, however long that takes. The latest wish counts. It does not
  // sleep, and takes no lock that the core's are taken inside.
  void wish_for(bool active) EXCLUDES(wish_lock_);
  // False if one is still unfulfilled after that time.
  bool await_wish(unsigned timeout_ms) EXCLUDES(wish_lock_);
  // Takes on, in the background, the capacity that another server has published.
  void follow_size(uint64_t bytes);

 private:
  using Trouble = TextBuffer<200>;

  // Within the time that the caller of an errand waits.
  static constexpr unsigned kDrainPatienceMs = 3000;

  void suspect_store() override;
  void begin_own_io(const char* what) override;
  void end_own_io() override;
  bool exclude_servers(sbc::Command command, scst_cluster_hold*& hold) override;
  void admit_servers(scst_cluster_hold* hold) override;

  // With the turn.
  template <int (StoreKeeper::*Errand)(scst_text*)>
  std::optional<int> ask(const char* what, scst_text* error);
  void watch_turn(const char* what) EXCLUDES(lock_);
  int open_wanted(scst_text* error);
  int close(scst_text* error);
  int swap_medium(scst_text* error);
  int resize(scst_text* error) EXCLUDES(lock_);
  int flush_store(scst_text* error);
  int quiesce(int& flushed, scst_text* error);
  void start(OpenStore store) EXCLUDES(lock_);
  void release_store() EXCLUDES(lock_);

  // For work in the background. False if the device is deleted, or the work has been queued again.
  bool take_turn_or_retry(DelayedWork& work, unsigned delay_ms) EXCLUDES(lock_);
  std::optional<bool> wish() EXCLUDES(wish_lock_);
  void pursue_wish() EXCLUDES(wish_lock_);
  bool try_to_become(bool active);
  void pursue_size();
  bool try_size(uint64_t bytes) EXCLUDES(lock_);

  void check();
  void reopen();
  void examine();
  int probe();
  void give_up_store();
  // An empty one ends the trouble.
  void set_trouble(std::string_view trouble) EXCLUDES(lock_);
  void publish_state() REQUIRES(lock_);

  void publish_geometry(const Geometry& geometry) REQUIRES(lock_);
  void publish_capacity(uint64_t bytes) REQUIRES(lock_);

  const Settings& settings_;
  sbc::Disk& disk_;
  DeletedStores& deleted_;
  const WorkQueue& background_;
  std::atomic<scst_device*> dev_{nullptr};  // set under lock_
  std::atomic<bool> active_{false};         // wanted; changed with the turn
  std::atomic<bool> was_opened_{false};
  std::atomic<bool> reports_physical_blocks_{true};
  std::atomic<uint64_t> shared_size_{0};  // until it has been followed

  // Whoever has the turn
  OpenBacking backing_;
  const char* errand_name_ = nullptr;
  bool waits_for_store_ = false;
  uint64_t wanted_size_ = 0;
  String next_medium_;

  // Never held while the store is waited for. The core's topology lock is taken inside it.
  mutable Mutex lock_{lock_class<"vdisk.keeper">};
  String filename_;  // changed with the turn as well, and read with either
  std::optional<os_store_id> open_id_ GUARDED_BY(lock_);
  Trouble trouble_ GUARDED_BY(lock_);
  const char* watched_io_ GUARDED_BY(lock_) = nullptr;
  bool is_deleted_ GUARDED_BY(lock_) = false;
  uint64_t size_limit_ GUARDED_BY(lock_) = 0;  // 0 for the whole store
  uint32_t physical_block_size_ GUARDED_BY(lock_) = 0;

  SpinLock wish_lock_{lock_class<"vdisk.wish">};
  std::optional<bool> wish_ GUARDED_BY(wish_lock_);
  WaitQueue wish_fulfilled_{lock_class<"vdisk.wish_fulfilled">};

  DeletedStores::Entry deleted_entry_;
  Errands errands_{this, background_};
  DelayedWork checker_{this, calls<&StoreKeeper::check>};
  DelayedWork wish_work_{this, calls<&StoreKeeper::pursue_wish>};
  DelayedWork size_work_{this, calls<&StoreKeeper::pursue_size>};
};

}  // namespace scst::vdisk
