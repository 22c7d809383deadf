// SPDX-License-Identifier: GPL-2.0
// write() can return only a number, so the reason is kept here for the task that wrote.
#pragma once

#include <array>
#include <cstdint>
#include <string_view>

#include "core/base/lock.hpp"
#include "core/base/text.hpp"

namespace scst {

using ErrorText = TextBuffer<384>;

class LastErrors : Pinned {
 public:
  // An empty reason forgets the calling task's.
  void record(std::string_view reason) EXCLUDES(lock_);
  void show(scst_text* out) EXCLUDES(lock_);

 private:
  struct Entry {
    uint64_t task = 0;
    ErrorText reason;
  };

  Mutex lock_{lock_class<"scst.last_errors">};
  std::array<Entry, 64> entries_ GUARDED_BY(lock_);  // the oldest is overwritten
  size_t next_ GUARDED_BY(lock_) = 0;
};

LastErrors& last_errors();

}  // namespace scst
