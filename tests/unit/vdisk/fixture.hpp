// SPDX-License-Identifier: GPL-2.0
// The core with the virtual disk handlers, one initiator, and a directory for files.
#pragma once

#include <gtest/gtest.h>

#include <optional>
#include <string>

#include "tests/unit/support/test_port.hpp"

namespace scst::test {

Bytes bytes_of(const std::string& text);
// From hexadecimal digits. Blanks are ignored.
Bytes hex(const std::string& digits);
Bytes slice(const Bytes& bytes, size_t offset, size_t length);
Bytes operator+(Bytes left, const Bytes& right);
// No two blocks of it are alike.
Bytes pattern(size_t length, unsigned seed);

inline constexpr uint8_t kFua = 0x08;
// A CDB that addresses blocks. Its length follows from the opcode.
Bytes block_cdb(uint8_t opcode, uint64_t lba, uint32_t count, uint8_t options = 0);
// "byte" or "byte.bit" for INVALID FIELD IN CDB; otherwise what the answer was instead.
std::string invalid_field(const Reply& reply);
// The same for INVALID FIELD IN PARAMETER LIST.
std::string invalid_parameter(const Reply& reply);
Bytes big_endian(uint64_t value, unsigned width);
// Each descriptor is an address and a count.
Request unmap_request(const std::vector<std::pair<uint64_t, uint32_t>>& ranges);
Request write_request(Bytes cdb, Bytes data);

class VdiskTest : public testing::Test {
 protected:
  VdiskTest();
  ~VdiskTest() override;

  // Returns its path.
  std::string make_file(const std::string& name, size_t size);
  static Bytes file_contents(const std::string& path);

  // These return 0 or a negative errno, and leave the reason in reason_.
  int add(const std::string& handler, const std::string& name, const std::string& parameters = "");
  // Attributes are those of the device that was added last.
  int set(const std::string& attribute, const std::string& value);
  std::string show(const std::string& attribute) const;

  // Maps a device as LUN 0, in place of any other.
  void map(const std::string& name, const std::string& parameters = "");
  void serve(const std::string& handler, const std::string& name, const std::string& parameters = "");

  Reply run(Bytes cdb) { return host_->run(0, std::move(cdb)); }
  Reply read(Bytes cdb, unsigned length) { return host_->read(0, std::move(cdb), length); }
  Reply write(Bytes cdb, Bytes data) { return host_->write(0, std::move(cdb), std::move(data)); }
  Reply run(Request request) { return host_->send(std::move(request))->wait(); }
  Bytes blocks_at(uint64_t lba, uint32_t count) { return read(block_cdb(0x88, lba, count), count * 512).data; }
  Bytes standard_inquiry() { return read(hex("12 00 00 0400 00"), 1024).data; }
  Bytes vpd(uint8_t page) { return read({0x12, 1, page, 4, 0, 0}, 1024).data; }
  std::vector<uint32_t> attentions() { return host_->clear_attentions(0); }

  std::string directory_;  // also the core's state directory
  RunningCore core_{{.state_dir = directory_.c_str()}};
  TestPort port_;
  std::optional<Initiator> host_;
  std::string device_;
  std::string reason_;
};

}  // namespace scst::test
