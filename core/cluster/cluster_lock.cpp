// SPDX-License-Identifier: GPL-2.0
#include "core/cluster/cluster_lock.hpp"

#include <algorithm>

#include "core/base/errno.hpp"
#include "core/base/log.hpp"
#include "core/base/wire.hpp"
#include "core/cluster/lockspace.hpp"

namespace scst::cluster {

void pause(unsigned duration_ms) {
  WaitQueue nobody{lock_class<"scst.cluster.pause">};
  nobody.wait([] { return false; }, duration_ms);
}

void pause_after_failure(const char* what) {
  constexpr unsigned kPauseMs = 100;
  log(OS_LOG_WARNING, "the cluster: cannot %s; trying again", what);
  pause(kPauseMs);
}

UnitName::UnitName(std::span<const uint8_t> id) : length_(std::min(id.size(), bytes_.size())) {
  std::copy_n(id.begin(), length_, bytes_.begin());
  if (id.size() > length_) store_be(bytes_, length_ - 4, 4, os_crc32c(~0U, id.data(), id.size()));
}

void ClusterLock::open(const UnitName& unit, LockKind kind, uint64_t number, void (*wanted)(void*), void* arg) {
  constexpr BeField<1, 8> kNumber;
  constexpr size_t kUnitOffset = 9;
  std::array<uint8_t, OS_LOCK_NAME_SIZE> name{static_cast<uint8_t>(kind)};
  store(name, kNumber, number);
  std::copy(unit.bytes().begin(), unit.bytes().end(), &name[kUnitOffset]);
  const size_t length = kUnitOffset + unit.bytes().size();
  insist("open a lock", [&] {
    lock_ = lockspace().manager().open(lockspace().handle(), name.data(), length, value_, wanted, arg);
    return lock_ != nullptr;
  });
}

void ClusterLock::close() {
  if (lock_ != nullptr) lockspace().manager().close(std::exchange(lock_, nullptr));
}

bool ClusterLock::convert(os_lock_mode mode, bool wait) {
  int result = 0;
  insist("convert a lock", [&] {
    result = lockspace().manager().convert(lock_, mode, wait);
    return result == 0 || (result == -EAGAIN && !wait);
  });
  return result == 0;
}

}  // namespace scst::cluster
