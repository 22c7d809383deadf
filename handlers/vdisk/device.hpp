// SPDX-License-Identifier: GPL-2.0
// A virtual disk as the administrator sees it: a disk, the store behind it, and the changes that can be made.
#pragma once

#include <scst/scst_cluster.h>
#include <scst/scst_handler.h>

#include <array>
#include <atomic>
#include <optional>
#include <string_view>

#include "core/base/text.hpp"
#include "core/base/work.hpp"
#include "handlers/vdisk/sbc/disk.hpp"
#include "handlers/vdisk/serials.hpp"
#include "handlers/vdisk/settings.hpp"
#include "handlers/vdisk/store_keeper.hpp"

namespace scst::vdisk {

// What all devices have in common.
struct Shared {
  Serials serials;
  DeletedStores deleted_stores;
  sbc::Resources resources;
};

class Device : Pinned {
 public:
  Device(Shared& shared, std::string_view name, const Settings& settings);
  // Once no command is left. It may wait for the store.
  ~Device();

  // These run under the configuration lock. They return 0, or a negative errno and a reason with nothing changed.
  [[nodiscard]] int init(const Parameters& parameters, scst_text* error);
  [[nodiscard]] int set_identity(sbc::IdField field, const char* what, std::string_view text, scst_text* error);
  void set_optimal_transfer(uint32_t bytes);
  void set_reports_physical_blocks(bool reports) { store_.set_reports_physical_blocks(reports); }
  void set_read_zero(bool read_zero) { read_zero_ = read_zero; }
  void set_async(bool async) { async_ = async; }
  void set_may_sanitize(bool may);
  void set_explicit_alua(bool explicit_alua);
  void set_follows_alua(bool follows) { follows_alua_ = follows; }
  [[nodiscard]] int set_cluster_mode(bool on, scst_text* error);
  void announce(uint32_t sense) const { store_.announce(sense); }
  [[nodiscard]] int attach(scst_device* dev);
  // For one that the core has refused. It does not wait for the store.
  static void discard(Owned<Device> device);

  void on_event(scst_event event);
  void alua_changed(bool accessible) {
    if (follows_alua_) store_.wish_for(accessible);
  }

  // These need no lock.
  sbc::Disk& disk() { return disk_; }
  const Settings& settings() const { return settings_; }
  StoreKeeper& store() { return store_; }
  bool active() const { return store_.active(); }
  uint64_t size() const { return disk_.blocks << disk_.traits.block_shift; }
  bool reports_physical_blocks() const { return store_.reports_physical_blocks(); }
  bool read_zero() const { return read_zero_; }
  bool async() const { return async_; }
  bool may_sanitize() const { return disk_.may_sanitize; }
  bool explicit_alua() const { return explicit_alua_; }
  bool follows_alua() const { return follows_alua_; }
  bool in_cluster() const { return scst_dev_in_cluster(dev_); }
  const char* cluster_state() const { return scst_dev_get_cluster_state(dev_); }
  // Until a store has been opened, what was asked for.
  bool thin() const { return store_.was_opened() ? disk_.abilities().thin : settings_.thin_provisioned == true; }

 private:
  void destroy() { Destroy{}(this); }

  Shared& shared_;
  const Settings settings_;
  const std::array<char, SCST_MAX_NAME> name_;
  sbc::Disk disk_;
  Serials::Entry serial_{disk_};
  StoreKeeper store_{settings_, disk_, shared_.deleted_stores, shared_.resources.background};
  scst_device* dev_ = nullptr;            // set before it is visible
  std::optional<scst_text*> join_error_;  // from init() to attach(), if that is to join the cluster
  Work destroyer_{this, calls<&Device::destroy>};

  std::atomic<bool> async_{false};  // not needed: it chooses how upstream's threads wait
  std::atomic<bool> explicit_alua_{false};
  std::atomic<bool> follows_alua_{false};
  std::atomic<bool> read_zero_{false};  // only recorded: reads are zeros either way
};

}  // namespace scst::vdisk
