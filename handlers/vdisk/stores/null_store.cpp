// SPDX-License-Identifier: GPL-2.0
// Forgets what is written, and reads as zeros.
#include "core/base/errno.hpp"
#include "core/base/sg_cursor.hpp"
#include "handlers/vdisk/stores/stores.hpp"

namespace scst::vdisk {
namespace {

class NullStore final : public Backing {
 public:
  int read(sbc::Request& request) override {
    SgCursor(request.sg, request.sg_count).clear(request.length);
    return 0;
  }
  int write(sbc::Request& /*request*/) override { return 0; }
  int flush(uint64_t /*offset*/, uint64_t /*length*/, bool /*may_block*/) override { return 0; }
  int zero(uint64_t /*offset*/, uint64_t /*length*/, bool /*may_unmap*/) override { return 0; }

  int measure(Geometry& geometry) override {
    geometry = {{.size = INT64_MAX, .logical_block_size = 1, .physical_block_size = 4096}, false};
    return 0;
  }
  void close() override { Destroy{}(this); }
};

}  // namespace

int open_null_store(const char* /*path*/, const OpenOptions& /*options*/, OpenBacking& backing) {
  backing.reset(try_make<NullStore>(OS_MAY_SLEEP).release());
  return backing ? 0 : -ENOMEM;
}

}  // namespace scst::vdisk
