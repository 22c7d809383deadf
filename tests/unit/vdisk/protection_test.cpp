// SPDX-License-Identifier: GPL-2.0
// Software write protection may end between a command's check and its execution.
#include "tests/unit/vdisk/fixture.hpp"

namespace scst::test {
namespace {

using Protection = VdiskTest;

TEST_F(Protection, NeverExcusesAWrongLength) {
  serve("fileio", "disk", "filename=" + make_file("disk.img", 1 << 20));
  Bytes page = read(hex("1a 08 0a 00 ff 00"), 255).data;
  ASSERT_EQ(page.size(), 16U);
  std::fill_n(page.begin(), 4, 0);
  page[4] = 0x0a;
  Request unprotect = write_request(hex("15 10 0000 10 00"), page);
  unprotect.queue_type = SCST_CMD_QUEUE_ORDERED;
  Request protect = unprotect;
  protect.data_out[8] |= 0x08;
  ASSERT_TRUE(run(protect).good());

  scst_cmd* waiting = nullptr;
  port_.on_ready = [&](scst_cmd* cmd) -> int {
    if (waiting != nullptr) return TestPort::fetch_data(cmd);
    waiting = cmd;
    return SCST_TGT_RES_SUCCESS;
  };
  const auto lifting = host_->send(unprotect);
  const auto short_compare = host_->send(write_request(hex("89 00 0000000000000000 000000 02 00 00"), Bytes(1536)));
  TestPort::fetch_data(waiting);
  EXPECT_TRUE(lifting->wait().good());
  EXPECT_EQ(short_compare->wait().sense_code(), SCST_SENSE_SOFTWARE_WRITE_PROTECTED);
}

}  // namespace
}  // namespace scst::test
