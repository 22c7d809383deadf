// SPDX-License-Identifier: GPL-2.0
// Transfers in several buffers.
#include <numeric>

#include "core/base/sg_cursor.hpp"
#include "tests/unit/core/fixture.hpp"

namespace scst::test {
namespace {

constexpr unsigned kPiece = 4096;
constexpr unsigned kParallel = 3;

// Streams every block command through kParallel buffers. The tests complete transfers from one thread at a time.
struct Streamer {
  scst_cmd* cmd = nullptr;
  Bytes* image = nullptr;
  unsigned started = 0;
  unsigned under_way = 0;

  bool reads() const { return scst_cmd_get_data_direction(cmd) == SCST_DATA_READ; }
  static SgCursor bytes_of(scst_data_buf* buf) { return {scst_data_buf_get_sg(buf), scst_data_buf_get_sg_cnt(buf)}; }

  void refill(scst_data_buf* buf) {
    const unsigned length = std::min(kPiece, scst_cmd_get_bufflen(cmd) - started);
    if (length == 0) return;
    if (reads()) bytes_of(buf).write(std::span(*image).subspan(started, length));
    started += length;
    if (reads() && started == scst_cmd_get_bufflen(cmd)) {
      static_cast<void>(scst_xfer_final_data(buf, length));
    } else if (++under_way; scst_xfer_data(buf, length) != 0) {
      --under_way;
    }
  }
  void leave() {
    if (--under_way == 0) scst_cmd_done(cmd, SCST_CMD_STATE_DEFAULT, SCST_CONTEXT_THREAD);
  }
  void begin() {
    ++under_way;
    for (unsigned count = 0; count < kParallel; ++count) refill(scst_alloc_data_buf(cmd, kPiece, false));
    leave();
  }
  void moved(scst_data_buf* buf, int status) {
    if (!reads() && status == SCST_RX_STATUS_SUCCESS) {
      bytes_of(buf).read(std::span(*image).subspan(scst_data_buf_get_offset(buf), scst_data_buf_get_length(buf)));
    }
    refill(buf);
    leave();
  }
};

class Streams : public CoreTest {
 protected:
  void start_streaming(bool transport_can = true) {
    start([&](scst_tgt_template& driver) { driver.xfer_data = transport_can ? driver.xfer_data : nullptr; },
          [](scst_dev_type& type) {
            type.data_xfer_done = [](scst_cmd* cmd, scst_data_buf* buf, int status) {
              static_cast<Streamer*>(scst_cmd_get_dh_scratch(cmd))->moved(buf, status);
            };
          });
    disks->on_parse = [](scst_cmd* cmd) {
      scst_sbc_generic_parse(cmd);
      if (scst_cmd_get_block_count(cmd) != 0) scst_cmd_set_streamed(cmd);
      return SCST_CMD_STATE_DEFAULT;
    };
    disks->on_exec = [this](scst_cmd* cmd) -> int {
      if (!scst_cmd_is_streamed(cmd)) return disks->execute(cmd);
      (new (scst_cmd_get_dh_scratch(cmd)) Streamer{cmd, &disks->image})->begin();
      return SCST_EXEC_COMPLETED;
    };
  }
  void hold_transfers() {
    port->on_xfer = [this](scst_data_buf* buf) { return held.push_back(buf), SCST_TGT_RES_SUCCESS; };
  }
  static Request counting_write(uint16_t blocks) {
    Request request = write_request(0, blocks, 0);
    for (size_t at = 0; at < request.data_out.size(); ++at) request.data_out[at] = at % 251;
    return request;
  }
  void round_trip() {
    const Request write = counting_write(1001);
    const Reply written = host->send(write)->wait();
    EXPECT_TRUE(written.good());
    EXPECT_EQ(written.residual, 0);
    const Reply read = host->send(read_request(0, 1001))->wait();
    EXPECT_EQ(read.data, write.data_out);
    EXPECT_EQ(read.residual, 0);
  }

  std::vector<scst_data_buf*> held;
};

TEST_F(Streams, MoveDataBothWays) {
  start_streaming();
  round_trip();
  EXPECT_TRUE(eventually([] { return setting("sessions/iqn.host/write_io_count_kb") == "500\n"; }));
}

TEST_F(Streams, FallBackToOneBuffer) {
  start_streaming(false);
  round_trip();
}

TEST_F(Streams, KeepTheirOrderAcrossQueueFull) {
  start_streaming();
  std::atomic<bool> full = true;
  unsigned offers = 0;
  port->on_xfer = [&](scst_data_buf* buf) {
    return full || ++offers % 2 == 1 ? SCST_TGT_RES_QUEUE_FULL : TestPort::move_buffer(buf);
  };
  std::iota(disks->image.begin(), disks->image.end(), 0);
  const auto task = host->send(read_request(0, 80));
  full = false;
  EXPECT_EQ(task->wait().data, Bytes(disks->image.begin(), disks->image.begin() + 80 * kBlock));
}

TEST_F(Streams, StopAtTheExpectedLength) {
  start_streaming();
  Request request = read_request(0, 64);
  request.expected_length = 10'000;
  const Reply reply = host->send(request)->wait();
  EXPECT_EQ(reply.data.size(), 10'000U);
  EXPECT_EQ(reply.residual, 10'000 - 64 * 512);
}

TEST_F(Streams, FailWithTheTransportsReason) {
  start_streaming();
  hold_transfers();
  const auto task = host->send(counting_write(64));
  ASSERT_EQ(held.size(), kParallel);
  scst_data_buf_set_error(held[0], SCST_SENSE_PROTOCOL_CRC_ERROR);
  scst_data_xfer_done(held[0], SCST_RX_STATUS_ERROR_SENSE_SET);
  scst_data_xfer_done(held[1], SCST_RX_STATUS_ERROR);
  scst_data_xfer_done(held[2], SCST_RX_STATUS_ERROR);
  EXPECT_EQ(task->wait().sense_code(), SCST_SENSE_PROTOCOL_CRC_ERROR);
  EXPECT_EQ(held.size(), kParallel);
}

TEST_F(Streams, AnAbortWaitsForEveryBuffer) {
  start_streaming();
  hold_transfers();
  const auto task = host->send(counting_write(64));
  const auto abort = host->abort(task->tag);
  ASSERT_TRUE(eventually([&] { return task->abort_seen && disks->aborts_seen == 1; }));
  scst_data_xfer_done(held[0], SCST_RX_STATUS_ERROR);
  scst_data_xfer_done(held[1], SCST_RX_STATUS_ERROR);
  EXPECT_EQ(host->manage(SCST_CLEAR_ACA)->wait(), SCST_MGMT_STATUS_SUCCESS);  // the thread has had its turn
  EXPECT_FALSE(abort->handlers_done);
  scst_data_xfer_done(held[2], SCST_RX_STATUS_ERROR);
  EXPECT_EQ(abort->wait(), SCST_MGMT_STATUS_SUCCESS);
  EXPECT_TRUE(task->wait().aborted);
}

TEST_F(Streams, RefuseMoreThanTheCommandOrTheLimitsAllow) {
  start_streaming();
  disks->on_exec = [](scst_cmd* cmd) {
    std::vector<scst_data_buf*> buffers;
    while (scst_data_buf* const buf = scst_alloc_data_buf(cmd, kPiece, false)) buffers.push_back(buf);
    EXPECT_EQ(buffers.size(), SCST_MAX_DATA_BUFS);
    EXPECT_EQ(scst_xfer_data(buffers[0], 2 * kBlock), -EINVAL);
    scst_free_data_buf(buffers[5]);
    EXPECT_EQ(scst_data_buf_get_handle(scst_alloc_data_buf(cmd, 1, true)), 5U);
    scst_cmd_done(cmd, SCST_CMD_STATE_DEFAULT, SCST_CONTEXT_SAME);
    return SCST_EXEC_COMPLETED;
  };
  EXPECT_EQ(host->send(read_request(0, 1))->wait().residual, kBlock);
}

}  // namespace
}  // namespace scst::test
