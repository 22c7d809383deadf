// SPDX-License-Identifier: GPL-2.0
// The stores of the three handlers.
#pragma once

#include <cstdint>
#include <memory>

#include "handlers/vdisk/sbc/store.hpp"

namespace scst::vdisk {

struct Geometry {
  uint64_t size;
  uint32_t logical_block_size;   // the smallest transfer
  uint32_t physical_block_size;  // the smallest write that needs no read
};

// A store that a device has opened.
class Backing : public sbc::Store {
 public:
  virtual int measure(Geometry& geometry) = 0;
  // Frees it, once no call is under way.
  virtual void close() = 0;

 protected:
  ~Backing() = default;
};

struct CloseBacking {
  void operator()(Backing* backing) const { backing->close(); }
};
using OpenBacking = std::unique_ptr<Backing, CloseBacking>;

// Each returns 0, or a negative errno as os_file_open() and os_bdev_open() do.
int open_file_store(const char* path, bool read_only, OpenBacking& backing);
int open_block_store(const char* path, bool read_only, OpenBacking& backing);
int open_null_store(const char* path, bool read_only, OpenBacking& backing);

}  // namespace scst::vdisk
