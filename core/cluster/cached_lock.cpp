// SPDX-License-Identifier: GPL-2.0
#include "core/cluster/cached_lock.hpp"

namespace scst::cluster {

void CachedLock::open(const UnitName& unit) {
  cluster_lock_.open(unit, LockKind::kBlocks, 0, calls<&CachedLock::yield>, this);
  const Locked locked(lock_);
  is_open_ = true;
  if (waiters_ != 0) work_.queue(queue_);
}

void CachedLock::close() {
  {
    const Locked locked(lock_);
    is_open_ = false;
  }
  work_.cancel();
  cluster_lock_.close();
}

uint64_t CachedLock::request() {
  const Locked locked(lock_);
  if (is_ours_ && !has_rival_) {
    ++holders_;
    return grants_;
  }
  ++waiters_;
  if (is_open_) work_.queue(queue_);
  return grants_ + 1;
}

bool CachedLock::is_granted(uint64_t ticket) {
  const Locked locked(lock_);
  return grants_ >= ticket;
}

void CachedLock::withdraw(uint64_t ticket) {
  const Locked locked(lock_);
  if (grants_ < ticket) {
    --waiters_;
  } else if (--holders_ == 0 && has_rival_) {
    work_.queue(queue_);
  }
}

void CachedLock::yield() {
  const Locked locked(lock_);
  has_rival_ = true;
  if (is_open_) work_.queue(queue_);
}

// Each grant serves all who were waiting for it, so that neither server starves.
void CachedLock::run() {
  for (;;) {
    bool takes = false;
    {
      const Locked locked(lock_);
      takes = !is_ours_;
      if (!is_open_ || (takes ? waiters_ == 0 : !has_rival_ || holders_ != 0)) return;
      is_ours_ = has_rival_ = false;
    }
    if (!takes) {
      cluster_lock_.release();
      continue;
    }
    cluster_lock_.take();
    {
      const Locked locked(lock_);
      is_ours_ = true;
      holders_ = std::exchange(waiters_, 0);
      ++grants_;
    }
    granted_.wake_all();
  }
}

}  // namespace scst::cluster
