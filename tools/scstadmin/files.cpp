// SPDX-License-Identifier: GPL-2.0
#include "tools/scstadmin/files.hpp"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <climits>
#include <cstdlib>
#include <functional>

#include "tools/scstadmin/failure.hpp"
#include "tools/scstadmin/text.hpp"

namespace scstadmin {
namespace {

constexpr int kMaxLinks = 40;
constexpr size_t kMaxBackupBytes = size_t{64} << 20;

void require(bool succeeded, const std::string& path, std::string_view action) {
  if (succeeded) return;
  const int error = errno;
  throw Failure(concat(path, ": cannot ", action, ": ", error_text(error)));
}

bool write_all(int file, std::string_view contents) {
  while (!contents.empty()) {
    const ssize_t count = ::write(file, contents.data(), contents.size());
    if (count < 0) return false;
    contents.remove_prefix(static_cast<size_t>(count));
  }
  return true;
}

std::string directory_of(const std::string& path) {
  const size_t slash = path.rfind('/');
  return slash == std::string::npos ? "./" : path.substr(0, slash + 1);
}

// Unlike realpath(), also follows a link to a file that does not exist yet.
std::string follow_links(std::string path) {
  std::array<char, PATH_MAX> text{};
  for (int links = 0; links < kMaxLinks; ++links) {
    const ssize_t length = readlink(path.c_str(), text.data(), text.size());
    if (length <= 0) break;
    const std::string_view destination(text.data(), static_cast<size_t>(length));
    path = concat(destination.starts_with('/') ? "" : directory_of(path), destination);
  }
  return path;
}

bool is_standard_output(const struct stat& file) {
  struct stat output {};
  return fstat(STDOUT_FILENO, &output) == 0 && output.st_dev == file.st_dev && output.st_ino == file.st_ino;
}

mode_t new_file_mode() {
  const mode_t mask = umask(0);
  umask(mask);
  return 0644 & ~mask;
}

void write_then_rename(const std::string& path, std::string_view contents, mode_t mode, const struct stat* old,
                       const std::function<void()>& before_renaming = {}) {
  const Descriptor directory(open(directory_of(path).c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  require(static_cast<bool>(directory), path, "open its directory");
  std::string temporary = directory_of(path) + ".scstadmin.XXXXXX";
  const Descriptor file(mkostemp(temporary.data(), O_CLOEXEC));
  require(static_cast<bool>(file), path, "create a file in its directory");
  try {
    require(old == nullptr || fchown(file.get(), old->st_uid, old->st_gid) == 0, path, "keep its owner");
    require(fchmod(file.get(), mode) == 0, path, "set its mode");
    require(write_all(file.get(), contents) && fsync(file.get()) == 0, path, "write");
    if (before_renaming) before_renaming();
    require(rename(temporary.c_str(), path.c_str()) == 0, path, "replace");
  } catch (const Failure&) {
    unlink(temporary.c_str());
    throw;
  }
  // EINVAL: the file system has no way to flush a directory.
  require(fsync(directory.get()) == 0 || errno == EINVAL, path, "flush its directory");
}

// Saving the same contents twice leaves the backup, which is still the last file that was different.
void back_up(const std::string& path, const struct stat& old, std::string_view new_contents, mode_t new_mode) {
  const std::string contents = read_file(path, kMaxBackupBytes);
  if (contents.empty() || contents == new_contents) return;
  write_then_rename(concat(path, kBackupSuffix), contents, old.st_mode & new_mode, &old);
}

}  // namespace

Descriptor::~Descriptor() {
  if (number_ >= 0) close(number_);
}

std::optional<std::string> read_all(const Descriptor& file, size_t limit) {
  std::string contents;
  std::array<char, 4096> buffer;
  while (contents.size() <= limit) {
    const ssize_t count = ::read(file.get(), buffer.data(), buffer.size());
    if (count < 0) return std::nullopt;
    if (count == 0) break;
    contents.append(buffer.data(), static_cast<size_t>(count));
  }
  return contents;
}

std::string read_file(const std::string& path, size_t limit) {
  const Descriptor file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
  require(static_cast<bool>(file), path, "open");
  std::optional<std::string> contents = read_all(file, limit);
  require(contents.has_value(), path, "read");
  if (contents->size() > limit) {
    throw Failure(concat(path, ": the file is larger than the limit of ", std::to_string(limit >> 20), " MiB"));
  }
  return std::move(*contents);
}

bool is_regular_file(const std::string& path) {
  struct stat status {};
  return stat(path.c_str(), &status) == 0 && S_ISREG(status.st_mode);
}

void replace_file(const std::string& path, std::string_view contents, Audience audience, Backup backup) {
  struct stat old {};
  const bool exists = stat(path.c_str(), &old) == 0;
  require(exists || errno == ENOENT, path, "write");
  if (exists && is_standard_output(old)) {
    require(write_all(STDOUT_FILENO, contents), path, "write");
  } else if (exists && S_ISBLK(old.st_mode)) {
    throw Failure(concat(path, ": will not write a configuration over a block device"));
  } else if (exists && !S_ISREG(old.st_mode)) {
    const Descriptor stream(open(path.c_str(), O_WRONLY | O_CLOEXEC));
    require(stream && write_all(stream.get(), contents), path, "write");
  } else {
    const mode_t usual_mode = exists ? old.st_mode & 0777 : new_file_mode();
    const mode_t mode = audience == Audience::kOwnerOnly ? 0600 : usual_mode;
    const std::string file = follow_links(path);
    write_then_rename(file, contents, mode, exists ? &old : nullptr, [&] {
      if (exists && backup == Backup::kKept) back_up(file, old, contents, mode);
    });
  }
}

}  // namespace scstadmin
