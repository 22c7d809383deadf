// SPDX-License-Identifier: GPL-2.0
// Reading and replacing ordinary files.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace scstadmin {

// Owns a file descriptor, or the -1 of a failed open().
class Descriptor {
 public:
  explicit Descriptor(int number) : number_(number) {}
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;
  ~Descriptor();

  explicit operator bool() const { return number_ >= 0; }
  [[nodiscard]] int get() const { return number_; }

 private:
  int number_;
};

// Reads to the end, or until more than `limit` bytes have come. After nullopt, errno says why.
std::optional<std::string> read_all(const Descriptor& file, size_t limit);

// Throws Failure if the file cannot be read or is larger than `limit`.
std::string read_file(const std::string& path, size_t limit);

bool is_regular_file(const std::string& path);

enum class Audience : uint8_t { kUnchanged, kOwnerOnly };
enum class Backup : uint8_t { kKept, kNone };

inline constexpr std::string_view kBackupSuffix = ".bak";

// Whatever happens, a crash included, the file holds all of its old contents or all of the new. Old contents that
// differ are kept beside it, for those who may read both. A symbolic link is followed, and a pipe or terminal is simply
// written to. Throws Failure.
void replace_file(const std::string& path, std::string_view contents, Audience audience, Backup backup = Backup::kKept);

}  // namespace scstadmin
