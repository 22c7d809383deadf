// SPDX-License-Identifier: GPL-2.0
// Carries a record between servers, in the values of as many locks as it takes. Any failure may wipe any of them, so
// it is never the only copy, and a checksum tells whether it is whole.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>

#include "core/base/vector.hpp"
#include "core/cluster/cluster_lock.hpp"

namespace scst::cluster {

// Of two records, the one with the greater fields counts, in this order.
struct Rank {
  bool is_live = false;  // an initiator has changed the reservations since all servers were down
  uint64_t version = 0;  // of the reservations. It is saved with them
  uint64_t serial = 0;   // counts every change

  bool operator<(const Rank& other) const {
    if (is_live != other.is_live) return other.is_live;
    return version != other.version ? version < other.version : serial < other.serial;
  }
};

// Tells a record from any other. The board begins with it.
using Stamp = std::array<uint8_t, 32>;

struct Posting {
  Stamp stamp() const;

  Rank rank;
  Vector<uint8_t> bytes;
};

class Board : Pinned {
 public:
  explicit Board(const UnitName& unit) : unit_(unit) {}

  void lock() { page(0).take(); }
  void unlock() { page(0).release(); }
  // These are for between the two.
  Stamp stamp();
  // Nothing if it is damaged, or ranks below `least`.
  std::optional<Posting> read(const Rank& least);
  void write(const Posting& posting);

  void close() { pages_.clear(); }

 private:
  ValueLock& page(size_t number);
  template <typename Visit>
  void for_each_page(size_t length, Visit visit);

  const UnitName& unit_;
  Vector<Owned<ValueLock>> pages_;  // kept open, which keeps their values
};

}  // namespace scst::cluster
