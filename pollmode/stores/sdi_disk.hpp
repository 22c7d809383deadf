// SPDX-License-Identifier: GPL-2.0
// The SBC code of the virtual disks, over a store that speaks sdi.
#pragma once

#include <scst/poll/sdi.h>

#include "handlers/vdisk/sbc/disk.hpp"
#include "pollmode/runtime/dpdk.hpp"

namespace scst::pollmode {

// Between the core's start and its end. The first throws.
void start_sdi();
void stop_sdi();

class SdiDisk final : sbc::Store {
 public:
  // For a handler whose devices have an SdiDisk as their private data. The handler's detach() must outlast it.
  static void describe(scst_dev_type& type);
  static SdiDisk& of(void* device_data) { return *static_cast<SdiDisk*>(device_data); }

  // Throws.
  explicit SdiDisk(sdi_disk_t& store);
  // Once no command is left.
  ~SdiDisk();

  sdi_disk_t& store() const { return store_; }
  sbc::Disk& disk() { return disk_; }
  scst_mem_lim* memory_limit() { return &memory_limit_; }
  static ObjectPool& request_pool();

 private:
  static int parse(scst_cmd* cmd);
  static int begin_write(scst_cmd* cmd);

  int read(sbc::Request& request) override;
  int write(sbc::Request& request) override;
  int flush(uint64_t offset, uint64_t length, bool may_block) override;

  sdi_disk_t& store_;
  sbc::Disk disk_;
  scst_mem_lim memory_limit_{};
};

}  // namespace scst::pollmode
