// SPDX-License-Identifier: GPL-2.0
#include "handlers/vdisk/sbc/blocking_io.hpp"

#include <algorithm>
#include <atomic>

#include "core/base/errno.hpp"
#include "handlers/vdisk/sbc/disk.hpp"

namespace scst::sbc {
namespace {

class AwaitedRequest : public Request, Pinned {
 public:
  AwaitedRequest() : Request{.may_block = true, .done = finish} {}

  int wait() EXCLUDES(lock_) {
    waiter_.wait([this] { return answer_ != kPending; });
    const Locked locked(lock_);  // until finish() has let go of this object
    return answer_;
  }

 private:
  static void finish(Request& request, int answer) {
    auto& self = static_cast<AwaitedRequest&>(request);
    const Locked locked(self.lock_);
    self.answer_ = answer;
    self.waiter_.wake_all();
  }

  SpinLock lock_{lock_class<"vdisk.request">};
  WaitQueue waiter_{lock_class<"vdisk.request.waiter">};
  std::atomic<int> answer_{kPending};
};

int write_zeros(const BlockingIo& io, const Disk& disk, Range range) {
  Buffer zeros;
  if (!zeros.allocate(disk, range.count)) return -ENOMEM;
  zeros.cursor().clear(disk.bytes_of(zeros.blocks()));
  return io.fill(zeros, range);
}

}  // namespace

void copy_bytes(SgCursor& to, SgCursor& from, size_t length) {
  to.walk(length, [&](std::span<uint8_t> piece, size_t /*at*/) { from.read(piece); });
}

bool Buffer::allocate(const Disk& disk, uint64_t blocks, uint32_t limit) {
  free();
  const unsigned shift = disk.traits.block_shift;
  blocks_ = std::min<uint64_t>(blocks, limit >> shift);
  sg =
      sgv_pool_alloc(disk.buffer_pool(), blocks_ << shift, os_gfp(OS_MAY_SLEEP), 0, &count, &vector_, nullptr, nullptr);
  return sg != nullptr;
}

void Buffer::free() {
  sgv_pool_free(std::exchange(vector_, nullptr), nullptr);
  sg = nullptr;
}

void Buffer::swap(Buffer& other) {
  std::swap<Pages>(*this, other);
  std::swap(vector_, other.vector_);
  std::swap(blocks_, other.blocks_);
}

void Buffer::repeat(SgCursor pattern, uint32_t length, uint32_t block_size) const {
  SgCursor to = cursor();
  for (uint32_t filled = 0; filled < block_size; filled += length) {
    SgCursor from = pattern;
    copy_bytes(to, from, std::min(length, block_size - filled));
  }
  for (uint32_t block = 1; block < blocks_; ++block) {
    SgCursor first = cursor();
    copy_bytes(to, first, block_size);
  }
}

int BlockingIo::transfer(int (Store::*start)(Request&), Pages pages, Range range, bool fua) const {
  AwaitedRequest request;
  request.sg = pages.sg;
  request.sg_count = pages.count;
  request.length = disk_.bytes_of(range.count);
  request.offset = disk_.bytes_of(range.lba);
  request.fua = fua;
  const int answer = (store_.*start)(request);
  return answer == kPending ? request.wait() : answer;
}

int BlockingIo::read(Pages pages, Range range) const { return transfer(&Store::read, pages, range, false); }

int BlockingIo::write(Pages pages, Range range, bool fua) const {
  if (const int error = disk_.prepare_write(store_, fua)) return error;
  return transfer(&Store::write, pages, range, fua);
}

int BlockingIo::fill(const Buffer& buffer, Range range) const {
  for (uint64_t lba = range.lba; lba < range.end(); lba += buffer.blocks()) {
    const Range part{lba, std::min<uint64_t>(buffer.blocks(), range.end() - lba)};
    if (const int error = transfer(&Store::write, buffer, part, false)) return error;
  }
  return commit(range);
}

int BlockingIo::zero(Range range, bool may_unmap) const {
  const Abilities abilities = disk_.abilities();
  // A file system shows the zeros that it makes as a hole, which would then be reported as unmapped.
  if (!may_unmap && abilities.unmapped_reads_zero) return write_zeros(*this, disk_, range);

  // Parts of a unit cannot be unmapped, and some stores refuse a range that has any.
  const Pieces units{abilities.unmap_granularity, abilities.unmap_alignment};
  const Range first = units.first_of(range);
  const Range head{range.lba, first.count < units.blocks ? first.count : 0};
  const Range middle{head.end(), (range.count - head.count) / units.blocks * units.blocks};
  for (const Range part : {head, middle, Range{middle.end(), range.end() - middle.end()}}) {
    if (part.count == 0) continue;
    int error = store_.zero(disk_.bytes_of(part.lba), disk_.bytes_of(part.count), may_unmap);
    if (error == -EOPNOTSUPP) error = write_zeros(*this, disk_, part);
    if (error != 0) return error;
  }
  return commit(range);
}

int BlockingIo::unmap(Range range) const {
  if (disk_.abilities().unmapped_reads_zero) return zero(range, true);
  const int error = store_.discard(disk_.bytes_of(range.lba), disk_.bytes_of(range.count));
  // SBC-3 4.7.3.4.1: the blocks may stay mapped.
  if (error == -EOPNOTSUPP) return 0;
  return error != 0 ? error : commit(range);
}

int BlockingIo::flush(Range range) const { return disk_.flush(store_, range, true); }

int BlockingIo::commit(Range range) const {
  bool fua = false;
  if (const int error = disk_.prepare_write(store_, fua)) return error;
  return fua ? flush(range) : 0;
}

}  // namespace scst::sbc
