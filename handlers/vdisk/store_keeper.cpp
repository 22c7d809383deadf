// SPDX-License-Identifier: GPL-2.0
#include "handlers/vdisk/store_keeper.hpp"

#include <scst/scst_cluster.h>

#include <algorithm>
#include <utility>

#include "core/base/log.hpp"

namespace scst::vdisk {
namespace {

int or_too_slow(std::optional<int> result, scst_text* error) {
  return result ? *result : fail(error, -EBUSY, "the store has not answered in time; try again");
}

}  // namespace

StoreKeeper::StoreKeeper(const Settings& settings, sbc::Disk& disk, DeletedStores& deleted, const WorkQueue& background)
    : settings_(settings), disk_(disk), deleted_(deleted), background_(background) {
  disk_.owner = this;
}

StoreKeeper::~StoreKeeper() {
  {
    const Locked locked(lock_);
    is_deleted_ = true;
  }
  errands_.shut_down();
  wish_work_.cancel();
  size_work_.cancel();
  checker_.cancel();
  backing_.reset();
  deleted_.remove(deleted_entry_);
}

void StoreKeeper::attach(scst_device* dev) {
  const Locked locked(lock_);
  dev_ = dev;
  if (watched_io_ != nullptr) scst_dev_begin_own_io(dev, watched_io_);
  publish_state();
}

void StoreKeeper::note_deleted() {
  const Locked locked(lock_);
  is_deleted_ = true;
  if (open_id_ && !settings_.read_only) deleted_.add(deleted_entry_, *open_id_, disk_.name());
}

void StoreKeeper::announce(uint32_t sense) const {
  if (scst_device* const dev = dev_) scst_dev_raise_ua(dev, sense);
}

bool StoreKeeper::exclude_servers(sbc::Command command, scst_cluster_hold*& hold) {
  return scst_cmd_exclude_servers(command.core(), &hold);
}

void StoreKeeper::admit_servers(scst_cluster_hold* hold) { scst_admit_servers(hold); }

// Errands

void StoreKeeper::begin_own_io(const char* what) { scst_dev_begin_own_io(dev_, what); }
void StoreKeeper::end_own_io() { scst_dev_end_own_io(dev_); }

// Null at the end. The first errand begins before the core has the device.
void StoreKeeper::watch_turn(const char* what) {
  const Locked locked(lock_);
  watched_io_ = what;
  if (dev_ != nullptr) what != nullptr ? begin_own_io(what) : end_own_io();
}

template <int (StoreKeeper::*Errand)(scst_text*)>
std::optional<int> StoreKeeper::ask(const char* what, scst_text* error) {
  errand_name_ = what;
  const auto errand = [](void* owner, scst_text* reason) {
    auto& self = *static_cast<StoreKeeper*>(owner);
    self.watch_turn(self.errand_name_);
    const int result = (self.*Errand)(reason);
    self.watch_turn(nullptr);
    return result;
  };
  return errands_.run(errand, error);
}

int StoreKeeper::activate(bool wait_for_store, scst_text* error) {
  if (active_) return 0;
  if (const int failure = errands_.take_turn(error)) return failure;
  if (active_.exchange(true)) {  // a wish came first
    errands_.end_turn();
    return 0;
  }
  waits_for_store_ = wait_for_store;
  if (const std::optional<int> result = ask<&StoreKeeper::open_wanted>("open", error)) return *result;
  const Locked locked(lock_);
  if (!open_id_ && trouble_.length == 0) {
    append(&trouble_, "%s is slow to open", filename_.c_str());
    publish_state();
  }
  return 0;
}

int StoreKeeper::open_wanted(scst_text* error) {
  OpenStore store;
  Trouble reason;
  const int failure = open_store(settings_, filename_.c_str(), deleted_, store, &reason);
  if (failure == 0) {
    start(std::move(store));
    return 0;
  }
  const bool is_awaited = failure == kStillInUse || (waits_for_store_ && may_come_later(failure));
  if (is_awaited || !errands_.commit(failure)) {
    set_trouble(reason.view());
    return 0;
  }
  active_ = false;
  return fail(error, failure, "%s", reason.c_str());
}

void StoreKeeper::start(OpenStore store) {
  backing_ = std::move(store.backing);
  {
    const Locked locked(lock_);
    open_id_ = store.id;
    // Before any command can succeed, so that no initiator uses the store unaware.
    announce(SCST_SENSE_MEDIUM_CHANGED);
    publish_geometry(store.geometry);
  }
  disk_.clear(sbc::Disk::kEjected);
  disk_.start(*backing_);
  was_opened_ = true;
  set_trouble("");
}

int StoreKeeper::deactivate(scst_text* error) {
  if (!active_ && disk_.inherited_loss == 0) return 0;
  if (const int failure = errands_.take_turn(error)) return failure;
  return or_too_slow(ask<&StoreKeeper::close>("close", error), error);
}

// Flushes, because the initiator's next SYNCHRONIZE CACHE may go to another server. Unless it fails, the disk is
// stopped and the caller will hear of success.
int StoreKeeper::quiesce(int& flushed, scst_text* error) {
  if (!backing_) return errands_.commit(0) ? 0 : -ECANCELED;
  // A store that hangs does so here, with the disk still ready.
  backing_->flush(0, 0, true);
  if (!errands_.is_awaited()) return -ECANCELED;
  if (disk_.stop(kDrainPatienceMs) != 0) {
    disk_.start(*backing_);
    return fail(error, -EBUSY, "the store has not finished its commands after %u s; try again",
                kDrainPatienceMs / 1000);
  }
  flushed = backing_->flush(0, 0, true);
  if (!errands_.commit(0)) {
    disk_.start(*backing_);
    return -ECANCELED;
  }
  return 0;
}

void StoreKeeper::release_store() {
  backing_.reset();
  const Locked locked(lock_);
  open_id_.reset();
}

int StoreKeeper::close(scst_text* error) {
  int flushed = 0;
  if (const int failure = quiesce(flushed, error)) return failure;
  // Not a refusal: closing the store is the way out of that state.
  if (flushed != 0) log(OS_LOG_ERROR, "%s: closing a store that has lost writes, with error %d", disk_.name(), flushed);
  active_ = false;
  disk_.inherited_loss = 0;
  set_trouble("");
  release_store();
  return 0;
}

int StoreKeeper::change_medium(std::string_view path, scst_text* error) {
  if (disk_.removal.prevented()) return fail(error, -EBUSY, "an initiator has locked the drive");
  String medium;
  if (!medium.assign(path)) return fail(error, -ENOMEM, "out of memory");
  if (const int failure = path.empty() ? 0 : check_filename(path, error)) return failure;
  if (const int failure = errands_.take_turn(error)) return failure;
  next_medium_ = std::move(medium);
  return or_too_slow(ask<&StoreKeeper::swap_medium>("open", error), error);
}

int StoreKeeper::swap_medium(scst_text* error) {
  OpenStore store;
  if (!next_medium_.empty()) {
    const int failure = open_store(settings_, next_medium_.c_str(), deleted_, store, error);
    if (failure != 0) return failure == kStillInUse ? -EBUSY : failure;
  }
  if (const int failure = close(error)) return failure;
  {
    const Locked locked(lock_);
    std::swap(filename_, next_medium_);
  }
  disk_.blocks = 0;
  active_ = store.backing != nullptr;
  if (active_) start(std::move(store));
  return 0;
}

int StoreKeeper::set_filename(std::string_view path, scst_text* error) {
  if (const int failure = check_filename(path, error)) return failure;
  if (path == filename_.view()) return 0;
  const auto refuse = [error] { return fail(error, -EBUSY, "filename can change only while active is 0"); };
  if (active_) return refuse();
  if (const int failure = errands_.take_turn(error)) return failure;
  int result = 0;
  if (active_) {  // a wish came first
    result = refuse();
  } else {
    const Locked locked(lock_);
    if (!filename_.assign(path)) result = fail(error, -ENOMEM, "out of memory");
  }
  errands_.end_turn();
  return result;
}

void StoreKeeper::show_filename(scst_text* out) const {
  const Locked locked(lock_);
  append(out, "%s", filename_.c_str());
}

int StoreKeeper::flush(scst_text* error) {
  if (!active_) return 0;  // close() flushed
  if (const int failure = errands_.take_turn(error)) return failure;
  return or_too_slow(ask<&StoreKeeper::flush_store>("flush", error), error);
}

int StoreKeeper::flush_store(scst_text* error) {
  int answer = backing_ ? backing_->flush(0, 0, true) : 0;
  if (answer == 0) answer = disk_.inherited_loss;
  // EAGAIN would tell scstadmin that the work goes on.
  return answer == 0 ? 0 : fail(error, -EIO, "%s failed the flush with error %d", filename_.c_str(), answer);
}

// What initiators are told of the store

int StoreKeeper::set_size(uint64_t bytes, scst_text* error) {
  if (const int failure = check_whole_blocks("size", bytes, settings_.block_size, error)) return failure;
  if (bytes == 0 && settings_.handler == Handler::kNull) bytes = kDefaultNullSize;
  {
    const Locked locked(lock_);
    if (!open_id_) {
      // A closed store may grow before it is opened, and its saved size must not hide the rest.
      size_limit_ = settings_.handler == Handler::kNull ? bytes : 0;
      if (bytes > 0) disk_.blocks = disk_.blocks_in(bytes);
      return 0;
    }
  }
  if (const int failure = errands_.take_turn(error)) return failure;
  wanted_size_ = bytes;
  return or_too_slow(ask<&StoreKeeper::resize>("measure", error), error);
}

int StoreKeeper::resize(scst_text* error) {
  if (!backing_) return check_health(error);
  Geometry geometry{};
  if (const int failure = measure_store(settings_, filename_.c_str(), *backing_, geometry, error)) {
    return failure == -ENOMEDIUM ? -EINVAL : failure;  // the disk keeps its medium
  }
  if (wanted_size_ > geometry.size) {
    return fail(error, -EINVAL, "size cannot exceed the %llu bytes of %s",
                static_cast<unsigned long long>(geometry.size), filename_.c_str());
  }
  if (!errands_.commit(0)) return -ECANCELED;
  const Locked locked(lock_);
  // A saved configuration writes the store's own size back, which is no wish to stay at it.
  size_limit_ = wanted_size_ < geometry.size ? wanted_size_ : 0;
  physical_block_size_ = geometry.physical_block_size;
  const uint64_t blocks_before = disk_.blocks;
  publish_capacity(wanted_size_ > 0 ? wanted_size_ : geometry.size);
  if (disk_.blocks == blocks_before || dev_ == nullptr) return 0;
  shared_size_ = 0;
  scst_dev_share_capacity(dev_, disk_.bytes_of(disk_.blocks));
  return 0;
}

void StoreKeeper::set_reports_physical_blocks(bool reports) {
  const Locked locked(lock_);
  reports_physical_blocks_ = reports;
  publish_capacity(disk_.bytes_of(disk_.blocks));
}

void StoreKeeper::publish_capacity(uint64_t bytes) {
  const uint64_t blocks = disk_.blocks_in(bytes);
  const uint32_t reported = reports_physical_blocks_ ? physical_block_size_ : 0;
  const bool resized = disk_.blocks.exchange(blocks) != blocks;
  const bool regrouped = disk_.physical_block_size.exchange(reported) != reported;
  // To a drive, another size is part of another medium.
  if ((resized || regrouped) && !disk_.traits.optical) announce(SCST_SENSE_CAPACITY_CHANGED);
}

void StoreKeeper::publish_geometry(const Geometry& geometry) {
  physical_block_size_ = geometry.physical_block_size;
  publish_capacity(size_limit_ > 0 ? std::min(size_limit_, geometry.size) : geometry.size);

  const auto blocks_in = [this](uint32_t bytes) { return std::max<uint32_t>(disk_.blocks_in(bytes), 1); };
  sbc::Abilities abilities;
  if (settings_.thin_provisioned.value_or(settings_.handler == Handler::kBlock) && geometry.unmap_granularity > 0) {
    abilities.thin = true;
    abilities.unmapped_reads_zero = geometry.unmapped_reads_zero;
    abilities.unmap_granularity = blocks_in(geometry.unmap_granularity);
    abilities.unmap_alignment = disk_.blocks_in(geometry.unmap_alignment) % abilities.unmap_granularity;
  } else if (settings_.thin_provisioned == true) {
    log(OS_LOG_WARNING, "%s: %s cannot give space back, so the disk is not thin", disk_.name(), filename_.c_str());
  }
  if (geometry.atomic_most >= settings_.block_size) {
    abilities.atomic_most = blocks_in(geometry.atomic_most);
    abilities.atomic_granularity = blocks_in(geometry.atomic_granularity);
    abilities.atomic_alignment = blocks_in(geometry.atomic_alignment);
  }
  if (disk_.set_abilities(abilities)) announce(SCST_SENSE_INQUIRY_DATA_CHANGED);
}

}  // namespace scst::vdisk
