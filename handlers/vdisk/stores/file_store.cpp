// SPDX-License-Identifier: GPL-2.0
// A file or block device, through the host's cache or past it.
#include <algorithm>
#include <new>

#include "core/base/errno.hpp"
#include "core/base/sg_cursor.hpp"
#include "handlers/vdisk/os/backing.h"
#include "handlers/vdisk/stores/flush_record.hpp"
#include "handlers/vdisk/stores/stores.hpp"

namespace scst::vdisk {
namespace {

os_io io_of(const sbc::Request& request) { return {request.sg, request.sg_count, request.length, request.offset}; }

// Takes a count or an error.
int finish_read(const sbc::Request& request, long count) {
  if (count < 0) return static_cast<int>(count);
  if (count < request.length) {  // the file has been cut short
    SgCursor rest(request.sg, request.sg_count);
    rest.skip(count);
    rest.clear(request.length - count);
  }
  return 0;
}

struct FileIo : os_file_io {
  sbc::Request* request;
  Backing* store;
};
static_assert(sizeof(FileIo) <= sizeof(sbc::Request::store_space));

void io_done(os_file_io* io, long count) {
  sbc::Request& request = *static_cast<FileIo*>(io)->request;
  if (io->write) static_cast<FileIo*>(io)->store->note_write();
  request.done(request, io->write ? static_cast<int>(std::min(count, 0L)) : finish_read(request, count));
}

class FileStore final : public Backing {
 public:
  FileStore(os_file* file, const OpenOptions& options) : file_(file), options_(options) {}

  int read(sbc::Request& request) override {
    const os_io io = io_of(request);
    if (queues_ && submit(request, false)) return sbc::kPending;
    if (!request.may_block) return os_file_read_cached(file_, &io) ? 0 : sbc::kWouldBlock;
    return submit(request, false) ? sbc::kPending : finish_read(request, os_file_read(file_, &io));
  }

  // Even a write to a cached page can wait: for the inode's lock, the journal, a freeze or the dirty limit.
  int write(sbc::Request& request) override {
    if (!request.may_block && !queues_) return sbc::kWouldBlock;
    // With FUA the flush is ours to make, so that its failure is remembered.
    if (!request.fua && submit(request, true)) return sbc::kPending;
    if (!request.may_block) return sbc::kWouldBlock;
    const os_io io = io_of(request);
    if (const int error = os_file_write(file_, &io)) return error;
    return request.fua ? flush(request.offset, request.length, true) : noted(0);
  }

  int flush(uint64_t offset, uint64_t length, bool may_block) override {
    if (options_.read_only) return 0;  // and its file system may have no fsync
    if (!may_block) return sbc::kWouldBlock;
    const auto sync = [&] { return flushes_.run([&] { return os_file_sync(file_, offset, length); }); };
    const int error = offset == 0 && length == 0 ? flush_everything(sync) : sync();
    return error != 0 ? error : loss();
  }

  // The host's record also has the errors that no flush has met, or that a write was given instead.
  int loss() const override { return flushes_.error() != 0 ? flushes_.error() : os_file_writeback_error(file_); }

  int zero(uint64_t offset, uint64_t length, bool may_unmap) override {
    return noted(os_file_zero(file_, offset, length, may_unmap));
  }
  int64_t find_data(uint64_t offset) override {
    const int64_t found = os_file_seek(file_, offset, false);
    return found == -ENXIO ? INT64_MAX : found;
  }
  int64_t find_hole(uint64_t offset) override { return os_file_seek(file_, offset, true); }
  void prefetch(uint64_t offset, uint64_t length) override { os_file_prefetch(file_, offset, length); }
  void forget(uint64_t offset, uint64_t length) override { os_file_forget(file_, offset, length); }

  int measure(Geometry& geometry) override {
    geometry.unmapped_reads_zero = true;
    if (const int error = os_file_measure(file_, &geometry)) return error;
    if (!options_.thin || (!options_.read_only && !os_file_can_punch(file_))) geometry.unmap_granularity = 0;
    return 0;
  }

  void close() override {
    os_file_close(file_);
    Destroy{}(this);
  }

 private:
  // Without a queue, only direct I/O can end after its call has returned.
  bool submit(sbc::Request& request, bool write) {
    if (!options_.direct && !queues_) return false;
    return os_file_submit(file_,
                          ::new (request.store_space.data()) FileIo{{io_of(request), write, io_done}, &request, this});
  }

  os_file* const file_;
  const OpenOptions options_;
  const bool queues_ = os_file_submit_never_waits();
  FlushRecord flushes_;
};

}  // namespace

int open_file_store(const char* path, const OpenOptions& options, OpenBacking& backing) {
  os_file* file = nullptr;
  if (const int error = os_file_open(path, options.read_only, options.direct, &file)) return error;
  backing.reset(try_make<FileStore>(OS_MAY_SLEEP, file, options).release());
  if (backing) return 0;
  os_file_close(file);
  return -ENOMEM;
}

}  // namespace scst::vdisk
