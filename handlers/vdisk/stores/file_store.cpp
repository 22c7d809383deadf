// SPDX-License-Identifier: GPL-2.0
// A file or block device, through the host's cache.
#include "core/base/errno.hpp"
#include "core/base/sg_cursor.hpp"
#include "handlers/vdisk/os/backing.h"
#include "handlers/vdisk/stores/flush_record.hpp"
#include "handlers/vdisk/stores/stores.hpp"

namespace scst::vdisk {
namespace {

os_io io_of(const sbc::Request& request) { return {request.sg, request.sg_count, request.length, request.offset}; }

class FileStore final : public Backing {
 public:
  FileStore(os_file* file, bool read_only) : file_(file), read_only_(read_only) {}

  int read(sbc::Request& request) override {
    const os_io io = io_of(request);
    if (!request.may_block) return os_file_read_cached(file_, &io) ? 0 : sbc::kWouldBlock;
    const long count = os_file_read(file_, &io);
    if (count < 0) return static_cast<int>(count);
    if (count < request.length) {  // the file has been cut short
      SgCursor rest(request.sg, request.sg_count);
      rest.skip(count);
      rest.clear(request.length - count);
    }
    return 0;
  }

  // Even a write to a cached page can wait: for the inode's lock, the journal, a freeze or the dirty limit.
  int write(sbc::Request& request) override {
    if (!request.may_block) return sbc::kWouldBlock;
    const os_io io = io_of(request);
    if (const int error = os_file_write(file_, &io)) return error;
    return request.fua ? flush(request.offset, request.length, true) : 0;
  }

  int flush(uint64_t offset, uint64_t length, bool may_block) override {
    if (read_only_) return 0;  // and its file system may have no fsync
    if (!may_block) return sbc::kWouldBlock;
    const int error = flushes_.run([&] { return os_file_sync(file_, offset, length); });
    return error != 0 ? error : loss();
  }

  // The host's record also has the errors that no flush has met, or that a write was given instead.
  int loss() const override { return flushes_.error() != 0 ? flushes_.error() : os_file_writeback_error(file_); }

  int measure(Geometry& geometry) override {
    geometry = {.size = 0, .logical_block_size = 1, .physical_block_size = 4096};
    return os_file_size(file_, &geometry.size);
  }

  void close() override {
    os_file_close(file_);
    Destroy{}(this);
  }

 private:
  os_file* const file_;
  const bool read_only_;
  FlushRecord flushes_;
};

}  // namespace

int open_file_store(const char* path, bool read_only, OpenBacking& backing) {
  os_file* file = nullptr;
  if (const int error = os_file_open(path, read_only, &file)) return error;
  backing.reset(try_make<FileStore>(OS_MAY_SLEEP, file, read_only).release());
  if (backing) return 0;
  os_file_close(file);
  return -ENOMEM;
}

}  // namespace scst::vdisk
