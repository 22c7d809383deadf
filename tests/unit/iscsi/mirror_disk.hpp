// SPDX-License-Identifier: GPL-2.0
// A device with one variable-length command, which is bidirectional: it returns its CDB and then its Data-Out.
#pragma once

#include "tests/unit/support/test_port.hpp"

namespace scst::test {

class MirrorDisk {
 public:
  static constexpr const char* kName = "mirror";

  MirrorDisk();
  ~MirrorDisk() { scst_unregister_dev_driver(&handler_); }
  MirrorDisk(const MirrorDisk&) = delete;

  // A CDB of `size` bytes, for so much Data-Out.
  static Bytes cdb(size_t size, uint16_t data_out);
  void set_control(const scst_control& control) { scst_dev_set_control(device_, control); }
  void raise_attention(uint32_t sense) { scst_dev_raise_ua(device_, sense); }

 private:
  static int parse(scst_cmd* cmd);
  static int exec(scst_cmd* cmd);

  scst_dev_type handler_{};
  inline static scst_device* device_;
};

}  // namespace scst::test
