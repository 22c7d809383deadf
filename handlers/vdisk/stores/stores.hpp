// SPDX-License-Identifier: GPL-2.0
// The stores of the three handlers.
#pragma once

#include <cstdint>
#include <memory>

#include "handlers/vdisk/os/backing.h"
#include "handlers/vdisk/sbc/store.hpp"

namespace scst::vdisk {

struct Geometry : os_geometry {
  bool unmapped_reads_zero;
};

struct OpenOptions {
  bool read_only;
  bool direct;  // these two are for files
  bool thin;    // find out whether holes can be punched, by trying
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
int open_file_store(const char* path, const OpenOptions& options, OpenBacking& backing);
int open_block_store(const char* path, const OpenOptions& options, OpenBacking& backing);
int open_null_store(const char* path, const OpenOptions& options, OpenBacking& backing);

}  // namespace scst::vdisk
