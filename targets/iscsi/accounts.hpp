// SPDX-License-Identifier: GPL-2.0
// The CHAP accounts of a target or of discovery, and their files IncomingUser[N] and OutgoingUser.
#pragma once

#include <array>
#include <string_view>

#include "core/base/list.hpp"
#include "core/base/lock.hpp"
#include "core/base/text.hpp"

namespace scst::iscsi {

// A name and its secret, which is wiped when it goes.
class Credentials {
 public:
  static constexpr size_t kLongest = 255;
  static constexpr size_t kShortestSecret = 12;  // RFC 7143 9.2.1 asks for 96 bits

  Credentials() = default;
  Credentials(const Credentials&) = default;
  Credentials& operator=(const Credentials&) = default;
  ~Credentials();

  // From "NAME SECRET". Returns 0, or -EINVAL and a reason that quotes neither.
  [[nodiscard]] int parse(std::string_view text, scst_text* error);
  std::string_view name() const { return name_.data(); }
  std::string_view secret() const { return secret_.data(); }

 private:
  std::array<char, kLongest + 1> name_{};
  std::array<char, kLongest + 1> secret_{};
};

class Accounts : Pinned {
 public:
  // The files must be gone.
  ~Accounts();

  // add_attribute and del_attribute, with the files in `dir`. Under the configuration lock.
  [[nodiscard]] int change(scst_dir* dir, bool add, std::string_view attribute, std::string_view value,
                           scst_text* error) EXCLUDES(lock_);

  bool has_incoming() EXCLUDES(lock_);
  [[nodiscard]] bool find_incoming(std::string_view name, Credentials& found) EXCLUDES(lock_);
  [[nodiscard]] bool find_outgoing(Credentials& found) EXCLUDES(lock_);

 private:
  enum Direction : uint8_t { kIncoming, kOutgoing };
  struct Account;
  using FileName = TextBuffer<32>;

  static int show(void* owner, const scst_attr* attr, scst_text* out);
  static int store(void* owner, const scst_attr* attr, const char* value, scst_text* error);
  static void name_file(const Account& account, FileName& name);

  int add(scst_dir* dir, Direction direction, std::string_view value, scst_text* error) EXCLUDES(lock_);
  int remove(scst_dir* dir, Direction direction, std::string_view name, scst_text* error) EXCLUDES(lock_);
  int rewrite(Account& account, std::string_view value, scst_text* error) EXCLUDES(lock_);
  Account* find(Direction direction, std::string_view name) REQUIRES(lock_);

  // Changes also hold the configuration lock, so what a change has found stays true when it lets go of this one.
  Mutex lock_{lock_class<"iscsi.accounts">};
  std::array<List<Account>, 2> accounts_ GUARDED_BY(lock_);  // by direction, in order of their numbers
};

}  // namespace scst::iscsi
