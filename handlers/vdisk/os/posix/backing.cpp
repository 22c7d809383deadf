// SPDX-License-Identifier: GPL-2.0
// Files and block devices in a process. In tests a regular file may stand in for a block device: see queue.hpp.
#include "handlers/vdisk/os/backing.h"

#include <fcntl.h>
#include <linux/fs.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <sys/uio.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <fstream>
#include <string>

#include "core/base/memory.hpp"
#include "core/base/sg_cursor.hpp"
#include "core/os/posix/host.hpp"
#include "handlers/vdisk/os/posix/queue.hpp"

struct os_file {
  int fd = -1;
  bool is_device = false;
  bool is_direct = false;
};

struct os_bdev {
  os_file file;
};

namespace {

int open_into(os_file& file, const char* path, bool read_only, int flags = 0) {
  if (!scst::posix::may_open(path)) return -EACCES;
  struct stat status {};
  if (stat(path, &status) != 0) return -errno;
  file.is_device = S_ISBLK(status.st_mode);
  if (!file.is_device && !S_ISREG(status.st_mode)) return -EMEDIUMTYPE;
  file.fd = open(path, (read_only ? O_RDONLY : O_RDWR) | (file.is_device ? O_EXCL : 0) | O_CLOEXEC | flags);
  if (file.fd < 0) return -errno;
  file.is_direct = (flags & O_DIRECT) != 0;
  int is_protected = 0;
  if (read_only || !file.is_device || ioctl(file.fd, BLKROGET, &is_protected) != 0 || is_protected == 0) return 0;
  close(file.fd);
  return -EROFS;
}

// A number from the device's directory in sysfs, or from its disk's if it is a partition; 0 if there is none.
uint64_t device_setting(const os_file& file, const std::string& name) {
  struct stat status {};
  if (fstat(file.fd, &status) != 0) return 0;
  const std::string dir =
      "/sys/dev/block/" + std::to_string(major(status.st_rdev)) + ":" + std::to_string(minor(status.st_rdev));
  uint64_t value = 0;
  if (!(std::ifstream(dir + "/" + name) >> value)) std::ifstream(dir + "/../" + name) >> value;
  return value;
}

int measure_device(const os_file& file, os_geometry& geometry) {
  if (ioctl(file.fd, BLKSSZGET, &geometry.logical_block_size) != 0 ||
      ioctl(file.fd, BLKPBSZGET, &geometry.physical_block_size) != 0) {
    return -errno;
  }
  const bool discards = device_setting(file, "queue/discard_max_bytes") != 0;
  geometry.unmap_granularity = discards ? device_setting(file, "queue/discard_granularity") : 0;
  geometry.unmap_alignment = device_setting(file, "discard_alignment");
  return 0;
}

// Returns the count, which falls short only if `call` returned 0, or an error.
long transfer(const os_file& file, const os_io& io, decltype(&preadv2) call, int flags) {
  scst::posix::might_sleep();
  if (call == pwritev2) scst::posix::run_store_hook();
  scst::SgCursor rest(io.sg, io.sg_count);
  size_t done = 0;
  while (done < io.length) {
    std::array<iovec, 64> batch{};
    size_t count = 0;
    scst::SgCursor ahead = rest;
    for (size_t left = io.length - done; left > 0 && count < batch.size(); left -= batch[count++].iov_len) {
      const std::span<uint8_t> piece = ahead.take(left);
      batch[count] = {piece.data(), piece.size()};
    }
    const ssize_t moved = call(file.fd, batch.data(), static_cast<int>(count), io.offset + done, flags);
    if (moved < 0 && errno == EINTR) continue;
    if (moved < 0) return -errno;
    if (moved == 0) break;
    done += rest.skip(moved);
  }
  return static_cast<long>(done);
}

int transfer_all(const os_file& file, const os_io& io, decltype(&preadv2) call, int flags) {
  const long count = transfer(file, io, call, flags);
  if (count < 0) return static_cast<int>(count);
  return count == io.length ? 0 : -EIO;
}

}  // namespace

int os_store_identify(const char* path, os_store_id* id) {
  if (!scst::posix::may_open(path)) return -EACCES;
  struct stat status {};
  if (stat(path, &status) != 0) return -errno;
  *id = S_ISBLK(status.st_mode) ? os_store_id{status.st_rdev, 0} : os_store_id{status.st_dev, status.st_ino};
  return 0;
}

int os_file_open(const char* path, bool read_only, bool direct, os_file** file) {
  auto opened = scst::try_make<os_file>(OS_MAY_SLEEP);
  if (!opened) return -ENOMEM;
  if (const int error = open_into(*opened, path, read_only, direct ? O_DIRECT : 0)) return error;
  *file = opened.release();
  return 0;
}

void os_file_close(os_file* file) {
  close(file->fd);
  scst::Destroy{}(file);
}

int os_file_measure(os_file* file, os_geometry* geometry) {
  const off_t end = lseek(file->fd, 0, SEEK_END);
  if (end < 0) return -errno;
  *geometry = {.size = static_cast<uint64_t>(end),
               .logical_block_size = 1,
               .physical_block_size = 4096,
               .unmap_granularity = 4096};
  struct statx status {};
  if (file->is_device) {
    if (const int error = measure_device(*file, *geometry)) return error;
    // A hole in a block device is a request to write zeros that may unmap.
    if (device_setting(*file, "queue/write_zeroes_max_bytes") == 0) geometry->unmap_granularity = 0;
    geometry->unmap_granularity = (geometry->unmap_granularity + OS_PAGE_SIZE - 1) / OS_PAGE_SIZE * OS_PAGE_SIZE;
    if (!file->is_direct) geometry->logical_block_size = 1;
  } else if (file->is_direct && statx(file->fd, "", AT_EMPTY_PATH, STATX_DIOALIGN, &status) == 0) {
    geometry->logical_block_size = std::max(status.stx_dio_offset_align, 1U);
  }
  return 0;
}

// Direct I/O waits for the device in spite of the flag.
bool os_file_read_cached(os_file* file, const os_io* io) {
  return !file->is_direct && transfer_all(*file, *io, preadv2, RWF_NOWAIT) == 0;
}

long os_file_read(os_file* file, const os_io* io) { return transfer(*file, *io, preadv2, 0); }

int os_file_write(os_file* file, const os_io* io) { return transfer_all(*file, *io, pwritev2, 0); }

int os_file_sync(os_file* file, uint64_t /*offset*/, uint64_t /*length*/) {
  scst::posix::might_sleep();
  return fdatasync(file->fd) == 0 ? 0 : -errno;
}

// A process learns of it from fdatasync() alone.
int os_file_writeback_error(os_file* /*file*/) { return 0; }

int os_file_zero(os_file* file, uint64_t offset, uint64_t length, bool punch) {
  scst::posix::might_sleep();
  scst::posix::run_store_hook();
  const int mode = FALLOC_FL_KEEP_SIZE | (punch ? FALLOC_FL_PUNCH_HOLE : FALLOC_FL_ZERO_RANGE);
  if (fallocate(file->fd, mode, offset, length) == 0) return 0;
  return errno == EINVAL ? -EOPNOTSUPP : -errno;  // a device takes only whole blocks of its own
}

bool os_file_can_punch(os_file* file) {
  const off_t end = lseek(file->fd, 0, SEEK_END);
  return end >= 0 && (file->is_device || os_file_zero(file, end, 1, true) == 0);
}

int64_t os_file_seek(os_file* file, uint64_t offset, bool hole) {
  const off_t found = lseek(file->fd, offset, hole ? SEEK_HOLE : SEEK_DATA);
  return found >= 0 ? found : -errno;
}

void os_file_prefetch(os_file* file, uint64_t offset, uint64_t length) {
  posix_fadvise(file->fd, offset, length, POSIX_FADV_WILLNEED);
}

void os_file_forget(os_file* file, uint64_t offset, uint64_t length) {
  posix_fadvise(file->fd, offset, length, POSIX_FADV_DONTNEED);
}

bool os_file_submit_never_waits() { return scst::posix::has_store_queues(); }

bool os_file_submit(os_file* file, os_file_io* io) {
  const auto done = [](void* owner, long count) {
    auto* const ended = static_cast<os_file_io*>(owner);
    ended->done(ended, count);
  };
  return scst::posix::queue_transfer({file->fd, io->io, io->write, false, done, io});
}

int os_bdev_open(const char* path, bool read_only, os_bdev** bdev) {
  auto opened = scst::try_make<os_bdev>(OS_MAY_SLEEP);
  if (!opened) return -ENOMEM;
  const bool is_real = scst::posix::wants_real_devices();
  if (os_store_id id{}; is_real && os_store_identify(path, &id) == 0 && id.inode != 0) return -ENOTBLK;
  if (const int error = open_into(opened->file, path, read_only, is_real ? O_DIRECT : 0)) return error;
  if (opened->file.is_device && device_setting(opened->file, "queue/nr_zones") != 0) {
    os_bdev_close(opened.release());
    return -EOPNOTSUPP;
  }
  *bdev = opened.release();
  return 0;
}

void os_bdev_close(os_bdev* bdev) {
  close(bdev->file.fd);
  scst::Destroy{}(bdev);
}

int os_bdev_measure(os_bdev* bdev, os_geometry* geometry) {
  if (const int error = os_file_measure(&bdev->file, geometry)) return error;
  geometry->logical_block_size = geometry->physical_block_size = 512;
  return bdev->file.is_device ? measure_device(bdev->file, *geometry) : 0;
}

bool os_bdev_submit(os_bdev* bdev, os_bdev_io* io) {
  const auto done = [](void* owner, long count) {
    auto* const ended = static_cast<os_bdev_io*>(owner);
    ended->done(ended, count < 0 ? static_cast<int>(count) : count == ended->io.length ? 0 : -EIO);
  };
  if (io->nowait)
    return scst::posix::queue_transfer({bdev->file.fd, io->io, io->write, io->write && io->fua, done, io});
  io->done(io, io->write ? transfer_all(bdev->file, io->io, pwritev2, io->fua ? RWF_DSYNC : 0)
                         : transfer_all(bdev->file, io->io, preadv2, 0));
  return true;
}

int os_bdev_flush(os_bdev* bdev) { return os_file_sync(&bdev->file, 0, 0); }

int os_bdev_zero(os_bdev* bdev, uint64_t offset, uint64_t length, bool may_unmap) {
  return os_file_zero(&bdev->file, offset, length, may_unmap);
}

int os_bdev_discard(os_bdev* bdev, uint64_t offset, uint64_t length) {
  if (!bdev->file.is_device) return os_file_zero(&bdev->file, offset, length, true);
  std::array range{offset, length};
  return ioctl(bdev->file.fd, BLKDISCARD, range.data()) == 0 ? 0 : -errno;
}
