// SPDX-License-Identifier: GPL-2.0
// A capacity that another server of a cluster has published. It cannot be refused, so it stands until the store is
// large enough here too, or another replaces it.
#include "core/base/log.hpp"
#include "handlers/vdisk/store_keeper.hpp"

namespace scst::vdisk {
namespace {

constexpr unsigned kMeasureAgainMs = 2000;

}  // namespace

void StoreKeeper::follow_size(uint64_t bytes) {
  shared_size_ = bytes;
  size_work_.hasten(background_);
}

void StoreKeeper::pursue_size() {
  if (!take_turn_or_retry(size_work_, kMeasureAgainMs)) return;
  uint64_t bytes = shared_size_;
  watch_turn("measure");
  const bool followed = bytes == 0 || try_size(bytes);
  watch_turn(nullptr);
  errands_.end_turn();
  if (followed) {
    shared_size_.compare_exchange_strong(bytes, 0);
  } else {
    size_work_.queue(background_, kMeasureAgainMs);
  }
}

bool StoreKeeper::try_size(uint64_t bytes) {
  Geometry geometry{};
  if (backing_ && measure_store(settings_, filename_.c_str(), *backing_, geometry, nullptr) != 0) return false;
  if (backing_ && geometry.size < bytes) {
    log(OS_LOG_WARNING, "%s: another server has grown it to %llu bytes, but %s is still smaller here", disk_.name(),
        static_cast<unsigned long long>(bytes), filename_.c_str());
    return false;
  }
  const Locked locked(lock_);
  size_limit_ = settings_.handler == Handler::kNull || bytes < geometry.size ? bytes : 0;
  publish_capacity(bytes);
  return true;
}

}  // namespace scst::vdisk
