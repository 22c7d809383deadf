// SPDX-License-Identifier: GPL-2.0
#include "core/cluster/replica.hpp"

#include <algorithm>

#include "core/cluster/lockspace.hpp"

namespace scst::cluster {

void Replica::join(Posting own) {
  token_.open(unit_, LockKind::kToken);
  token_.take();
  {
    const Locked locked(busy_);
    current_ = std::move(own);
    gate_.open(unit_, LockKind::kGate);
    bell_.open(unit_, LockKind::kBell, 0, calls<&Replica::answer_soon>, this);
    bell_.share();
    spread();
    owner_.adopt(current_, Origin::kJoin);
    is_member_ = true;
  }
  end_turn();
}

// With the token, since a joiner may be relying on this copy.
void Replica::leave() {
  begin_turn();
  {
    const Locked locked(busy_);
    is_member_ = false;
    bell_.close();
    gate_.close();
    board_.close();
  }
  end_turn();
  token_.close();
  answerer_.cancel();
}

void Replica::begin_turn() {
  token_.take();
  const Locked locked(busy_);
  settled_ = current_.stamp();
  // Otherwise a server has failed, perhaps when only some had heard of its change.
  if (!std::equal(settled_.begin(), settled_.end(), token_.value.begin())) spread();
}

void Replica::end_turn() {
  std::copy(settled_.begin(), settled_.end(), token_.value.begin());
  token_.release();
}

void Replica::publish(Posting next) {
  const Locked locked(busy_);
  current_ = std::move(next);
  spread();
  owner_.adopt(current_, Origin::kHere);
}

// Leaves the board and this server with the same record. If they rank alike, the board's counts.
void Replica::reconcile(bool rewrites) {
  board_.lock();
  const bool is_same = board_.stamp() == current_.stamp();
  std::optional<Posting> better = is_same ? std::nullopt : board_.read(current_.rank);
  if (better) current_ = std::move(*better);
  if (!better && (!is_same || rewrites)) board_.write(current_);
  board_.unlock();
  if (better && is_member_) owner_.adopt(current_, Origin::kElsewhere);
}

// Returns when each of the others has reconciled itself, or has been fenced.
void Replica::ring() {
  gate_.take();
  gate_.release();
  bell_.take();
  bell_.share();
}

// Without a failure, the board stays whole and its rank can only rise. So if it is the same after the ring, all have
// found it so.
void Replica::spread() {
  for (bool agreed = false; !agreed;) {
    const uint64_t epoch = lockspace().epoch();
    reconcile(true);
    settled_ = current_.stamp();
    ring();
    board_.lock();
    agreed = board_.stamp() == settled_ && lockspace().epoch() == epoch;
    board_.unlock();
  }
}

void Replica::answer() {
  const Locked locked(busy_);
  if (!is_member_) return;
  gate_.share();
  reconcile(false);
  bell_.release();
  bell_.share();
  gate_.release();
}

}  // namespace scst::cluster
