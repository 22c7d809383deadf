// SPDX-License-Identifier: GPL-2.0
// What the servers of a device share: its reservations, and what the latest change has each of them do.
#pragma once

#include <cstdint>
#include <span>

#include "core/pr/pr_state.hpp"

namespace scst::cluster {

struct UnitRecord {
  // False without memory.
  [[nodiscard]] bool encode(Vector<uint8_t>& bytes) const;
  // Into a new one. Returns 0, -ENOMEM, or -EBADMSG for a format of a later version.
  [[nodiscard]] int decode(std::span<const uint8_t> bytes);
  void forget_news();

  PrState persistent;     // its marks are news
  uint64_t reserver = 0;  // the member through which RESERVE is held, or 0
  // News, unless 0
  uint32_t reset_sense = 0;
  uint64_t capacity = 0;
};

// The version of a device's saved reservations, in a file beside them. 0 if there is no usable one.
uint64_t load_saved_version(const char* device);
// Returns 0 or an errno.
[[nodiscard]] int save_version(const char* device, uint64_t version);

}  // namespace scst::cluster
