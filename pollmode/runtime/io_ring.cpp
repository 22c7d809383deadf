// SPDX-License-Identifier: GPL-2.0
#include "pollmode/runtime/io_ring.hpp"

#include <liburing.h>

#include <array>
#include <cstring>

#include "core/base/log.hpp"
#include "core/base/sg_cursor.hpp"

namespace scst::pollmode {
namespace {

constexpr unsigned kRingEntries = 1024;
// The kernel's default of four threads for each CPU would let one hung file system stop the other stores.
constexpr unsigned kMostKernelWorkers = 8192;

constinit thread_local IoRing* own_ring = nullptr;

}  // namespace

struct IoRing::Transfer : Link<> {
  posix::QueuedTransfer request;
  SgCursor rest;
  unsigned moved;
  bool must_wait;
  std::array<iovec, 256> pieces;  // a longer list takes several requests
};

IoRing::IoRing(Core& core) : core_(core), ring_(std::make_unique<io_uring>()) {
  const int result = io_uring_queue_init(kRingEntries, ring_.get(), 0);
  if (result < 0 || (ring_->features & IORING_FEAT_NODROP) == 0 || !core.watchers().wake_on(ring_->ring_fd)) {
    if (result == 0) io_uring_queue_exit(ring_.get());
    ring_.reset();
    log(OS_LOG_WARNING, "core %u has no io_uring (%s), so threads will read and write its stores", core.number(),
        std::strerror(result < 0 ? -result : EOPNOTSUPP));
    return;
  }
  std::array<unsigned, 2> most_workers{kMostKernelWorkers, kMostKernelWorkers};
  io_uring_register_iowq_max_workers(ring_.get(), most_workers.data());
  core.add(*this);
  own_ring = this;
}

IoRing::~IoRing() {
  if (!ring_) return;
  own_ring = nullptr;
  core_.remove(*this);
  io_uring_queue_exit(ring_.get());
  while (const Transfer* const transfer = spare_.pop_front()) delete transfer;
}

bool IoRing::add(const posix::QueuedTransfer& request) {
  Transfer* const transfer = spare_.empty() ? new (std::nothrow) Transfer : spare_.pop_back();
  if (transfer == nullptr) return false;
  transfer->request = request;
  transfer->rest = SgCursor(request.io.sg, request.io.sg_count);
  transfer->moved = 0;
  transfer->must_wait = false;
  waiting_.push_back(*transfer);
  ++under_way_;
  return true;
}

bool IoRing::allows_sleep() const { return waiting_.empty() && io_uring_sq_ready(ring_.get()) == 0; }

void IoRing::poll() {
  if (under_way_ == 0) return;
  if (!allows_sleep()) submit();
  for (io_uring_cqe* completion = nullptr; io_uring_peek_cqe(ring_.get(), &completion) == 0;) {
    auto& transfer = *static_cast<Transfer*>(io_uring_cqe_get_data(completion));
    const int result = completion->res;
    io_uring_cqe_seen(ring_.get(), completion);
    note_result(transfer, result);
    core_.note_work();
  }
}

// What the kernel does not take now stays in the ring, for the next turn.
void IoRing::submit() {
  for (io_uring_sqe* entry = nullptr; !waiting_.empty() && (entry = io_uring_get_sqe(ring_.get())) != nullptr;) {
    Transfer& transfer = *waiting_.pop_front();
    const posix::QueuedTransfer& request = transfer.request;
    SgCursor ahead = transfer.rest;
    unsigned count = 0;
    for (size_t left = request.io.length - transfer.moved; left > 0 && count < transfer.pieces.size(); ++count) {
      const std::span<uint8_t> piece = ahead.take(left);
      transfer.pieces[count] = {piece.data(), piece.size()};
      left -= piece.size();
    }
    io_uring_prep_rw(request.write ? IORING_OP_WRITEV : IORING_OP_READV, entry, request.fd, transfer.pieces.data(),
                     count, request.io.offset + transfer.moved);
    entry->rw_flags = request.durable ? RWF_DSYNC : 0;
    io_uring_sqe_set_flags(entry, transfer.must_wait ? IOSQE_ASYNC : 0);
    io_uring_sqe_set_data(entry, &transfer);
  }
  io_uring_submit(ring_.get());
  core_.note_work();
}

void IoRing::note_result(Transfer& transfer, int result) {
  const posix::QueuedTransfer request = transfer.request;
  if (result > 0) transfer.moved += transfer.rest.skip(result);
  const bool is_retried = (result == -EAGAIN || result == -EINTR) && !std::exchange(transfer.must_wait, true);
  if (is_retried || (result > 0 && transfer.moved < request.io.length)) return waiting_.push_back(transfer);
  const long answer = result < 0 ? result : result == 0 && request.write ? -EIO : long{transfer.moved};
  --under_way_;
  spare_.push_back(transfer);
  request.done(request.owner, answer);
}

}  // namespace scst::pollmode

namespace scst::posix {

bool has_store_queues() { return true; }
bool wants_real_devices() { return true; }

bool queue_transfer(const QueuedTransfer& transfer) {
  return pollmode::own_ring != nullptr && pollmode::own_ring->add(transfer);
}

}  // namespace scst::posix
