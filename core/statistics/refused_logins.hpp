// SPDX-License-Identifier: GPL-2.0
// The directory refused_logins: counts by cause, and the latest refusals with their reasons.
#pragma once

#include <scst/scst_target.h>

#include <array>

#include "core/config/node.hpp"

namespace scst {

class RefusedLogins : Pinned {
 public:
  // Past this many, a new kind of refusal takes over the file of the one that has not been seen for longest.
  static constexpr unsigned kMostKept = 64;

  ~RefusedLogins();
  [[nodiscard]] int publish(Node& root);
  // Sleeps. Without memory, it is only counted.
  void note(const scst_refused_login& login) EXCLUDES(lock_);

 private:
  static constexpr unsigned kCauses = SCST_REFUSED_PROTOCOL + 1;
  struct Entry;

  Entry* take_entry() REQUIRES(lock_);
  int show_totals(scst_text* out) EXCLUDES(lock_);

  Mutex lock_{lock_class<"scst.refused_logins">};
  std::array<uint64_t, kCauses> totals_ GUARDED_BY(lock_){};
  List<Entry> entries_ GUARDED_BY(lock_);  // owns them; the latest is last
  Directory dir_;
};

}  // namespace scst
