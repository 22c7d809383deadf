// SPDX-License-Identifier: GPL-2.0
// An sdi store in memory that lends its pages both ways.
//
// A page that anyone has borrowed never changes. A read borrows the disk's pages; a write receives its data in new
// ones, which take the old ones' places when it is executed. So a write that fails leaves no trace, and a read that is
// slow to leave stays whole. Pages that were never written take no memory.
#pragma once

#include <scst/poll/sdi.h>

#include <array>
#include <atomic>
#include <cstdlib>
#include <memory>
#include <span>

#include "core/base/lock.hpp"

namespace scst::pollmode {

class RamStore : public sdi_disk_t, Pinned {
 public:
  // Throws.
  RamStore(const char* disk_name, uint64_t bytes, uint32_t bytes_per_block);
  ~RamStore();

 private:
  struct Page;
  struct alignas(64) Stripe {
    SpinLock lock{lock_class<"poll.ram">};
  };

  static RamStore& of(sdi_disk_t* disk) { return *static_cast<RamStore*>(disk); }
  static void give_back_pages(sdi_disk_t* disk, sctgt_cmd_t* cmd);

  SpinLock& lock_for(uint64_t index) { return stripes_[index % stripes_.size()].lock; }
  int lend_present_pages(sctgt_cmd_t& cmd);
  void lend_new_pages(sctgt_cmd_t& cmd) const;
  void adopt_pages(const sctgt_cmd_t& cmd);
  int copy_in(const sctgt_cmd_t& cmd);
  bool patch(uint64_t index, size_t start, std::span<const uint8_t> bytes);

  const size_t page_count_;
  const std::unique_ptr<Page*[], decltype(&std::free)> pages_;  // each under its stripe's lock; null reads as zeros
  std::array<Stripe, 64> stripes_;
};

}  // namespace scst::pollmode
