// SPDX-License-Identifier: GPL-2.0
// EXTENDED COPY. A RAM disk's designator is the first letter of its name; all share one image.
#include <cstring>

#include "core/base/wire.hpp"
#include "tests/unit/core/fixture.hpp"

namespace scst::test {
namespace {

constexpr uint32_t kCopyAborted = 0x0a0000;
constexpr uint32_t kUnreachable = 0x0a0804;
constexpr size_t kSegmentAt = 16 + 2 * 32;

Request copy_request(char from, uint32_t from_lba, char to, uint32_t to_lba, uint16_t blocks) {
  Bytes list(kSegmentAt + 28);
  list[0] = 7;
  list[3] = 64;
  list[11] = 28;
  for (const auto& [at, name] : {std::pair{16, from}, {48, to}}) {
    list[at] = 0xe4;
    list[at + 7] = 1;
    list[at + 8] = name;
  }
  const std::span<uint8_t> segment = std::span(list).subspan(kSegmentAt);
  store_be(segment, 0, 8, 0x0200001800000001);
  store_be(segment, 10, 2, blocks);
  store_be(segment, 12, 8, from_lba);
  store_be(segment, 20, 8, to_lba);
  Bytes cdb(16);
  cdb[0] = 0x83;
  cdb[13] = list.size();
  return {0, cdb, SCST_DATA_WRITE, static_cast<unsigned>(list.size()), list};
}

class Copies : public CoreTest {
 protected:
  void SetUp() override {
    start({},
          [](scst_dev_type& type) {
            type.has_designator = [](scst_device* device, const uint8_t* id) {
              return scst_dev_get_name(device)[0] == id[4];
            };
          },
          {.auto_cm_assignment = true});
    ASSERT_EQ(RamDisks::add("second"), 0);
    for (size_t at = 0; at < disks->image.size(); ++at) disks->image[at] = at / kBlock % 251;
    before = disks->image;
  }
  void TearDown() override {
    ASSERT_EQ(write_config("targets/copy_manager/copy_manager_tgt/luns/mgmt", "clear"), 0);
    host.reset();
    other.reset();
    EXPECT_TRUE(eventually([&] { return disks->nexuses == 0; }));
    CoreTest::TearDown();
  }
  void map_second(const std::string& params = "") {
    ASSERT_EQ(port->map("second", 1, params), 0);
    host->clear_attentions(0);
  }
  Reply copy_across() { return host->send(copy_request('d', 1, 's', 2000, 8))->wait(); }

  Bytes before;
};

TEST_F(Copies, AreRightEvenWhereTheRangesOverlap) {
  for (const auto& [from, to] : {std::pair<size_t, size_t>{0, 100}, {100, 3}}) {
    Bytes expected = disks->image;
    std::memmove(&expected[to * kBlock], &expected[from * kBlock], 3000 * kBlock);
    EXPECT_TRUE(host->send(copy_request('d', from, 'd', to, 3000))->wait().good());
    EXPECT_TRUE(disks->image == expected);
  }
  const Bytes status{0x84, 0, 7, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 12, 0, 0};
  EXPECT_EQ(host->read(0, status, 12).data, (Bytes{0, 0, 0, 8, 1, 0, 1, 0, 0, 0x17, 0x70, 0}));
  EXPECT_EQ(host->read(0, status, 12).sense_code(), SCST_SENSE_INVALID_FIELD_IN_CDB);
}

TEST_F(Copies, NeedAccessToBothEndsUnlessTheOperatorSaysOtherwise) {
  EXPECT_EQ(copy_across().sense_code(), kUnreachable);
  EXPECT_EQ(host->send(copy_request('s', 1, 'd', 2000, 8))->wait().sense_code(), kUnreachable);
  EXPECT_TRUE(disks->image == before);
  ASSERT_EQ(write_config("targets/copy_manager/allow_not_connected_copy", "1"), 0);
  EXPECT_TRUE(copy_across().good());
  EXPECT_EQ(disks->byte_at(2007), 8);
}

TEST_F(Copies, RespectWriteProtection) {
  map_second("read_only=1");
  const Reply reply = copy_across();
  EXPECT_EQ(reply.sense_code(), kCopyAborted);
  const size_t status_at = reply.sense.at(9);
  EXPECT_EQ(reply.sense.at(status_at), SCST_STATUS_CHECK_CONDITION);
  EXPECT_EQ(reply.sense.at(status_at + 1 + 12), 0x27);
  EXPECT_TRUE(disks->image == before);
}

TEST_F(Copies, RespectReservationsAtEitherEnd) {
  map_second();
  log_in(other, "iqn.other");
  ASSERT_TRUE(other->run(1, kReserve).good());
  EXPECT_EQ(copy_across().status, SCST_STATUS_RESERVATION_CONFLICT);
  EXPECT_EQ(host->send(copy_request('s', 1, 'd', 2000, 8))->wait().status, SCST_STATUS_RESERVATION_CONFLICT);
  EXPECT_TRUE(disks->image == before);
}

TEST_F(Copies, NeedALunOfTheCopyManager) {
  map_second();
  ASSERT_EQ(write_config("targets/copy_manager/copy_manager_tgt/luns/mgmt", "del 1"), 0);
  EXPECT_EQ(copy_across().sense_code(), kUnreachable);
  EXPECT_EQ(write_config("targets/copy_manager/copy_manager_tgt/luns/mgmt", "add second 1 read_only=1"), -EINVAL);
  EXPECT_EQ(write_config("targets/copy_manager/copy_manager_tgt/ini_groups/mgmt", "create g"), -EINVAL);
}

TEST_F(Copies, StopWhenAbortedAndAResetOfTheDestinationWaitsForTheirWrite) {
  map_second();
  log_in(other, "iqn.other");
  disks->stall();
  const auto copy = host->send(copy_request('d', 0, 's', 2048, 2048));
  disks->finish();
  ASSERT_TRUE(eventually([&] { return disks->stalled.size() == 1; }));
  const auto reset = other->manage(SCST_LUN_RESET, 1);
  ASSERT_TRUE(eventually([&] { return disks->aborts_seen == 1; }));
  EXPECT_EQ(reset->status, Function::kPending);
  disks->finish();
  EXPECT_EQ(reset->wait(), SCST_MGMT_STATUS_SUCCESS);
  EXPECT_EQ(copy->wait().sense_code(), kCopyAborted);
  EXPECT_EQ(disks->byte_at(4095), before.back());
}

TEST_F(Copies, ThatHangElsewhereDoNotKeepTheirOwnDeviceInReset) {
  map_second();
  log_in(other, "iqn.other");
  disks->stall();
  const auto copy = host->send(copy_request('s', 0, 'd', 2048, 8));
  ASSERT_TRUE(eventually([&] { return disks->stalled.size() == 1; }));
  const auto reset = other->manage(SCST_LUN_RESET, 0);
  EXPECT_EQ(other->clear_attentions(0), Senses{SCST_SENSE_LUN_RESET});
  disks->finish();
  EXPECT_EQ(reset->wait(), SCST_MGMT_STATUS_SUCCESS);
  EXPECT_TRUE(copy->wait().aborted);
  EXPECT_TRUE(disks->image == before);
}

TEST_F(Copies, RefuseEveryCutOrDamagedListWithoutHarm) {
  const Request whole = copy_request('d', 0, 'd', 0, 1);
  for (size_t length = 1; length < whole.data_out.size(); ++length) {
    Request cut = whole;
    cut.cdb[13] = length;
    EXPECT_EQ(host->send(cut)->wait().sense_code(), SCST_SENSE_PARAMETER_LIST_LENGTH);
  }
  const auto damaged = [&](size_t at, uint8_t value) {
    Request request = whole;
    request.data_out[at] = value;
    return host->send(request)->wait().sense_code();
  };
  EXPECT_EQ(damaged(16, 0xe0), 0x052607U);
  EXPECT_EQ(damaged(16 + 7, 21), SCST_SENSE_INVALID_FIELD_IN_PARAMETERS);
  EXPECT_EQ(damaged(kSegmentAt, 0x03), 0x052609U);
  EXPECT_EQ(damaged(kSegmentAt + 6, 0xff), kUnreachable);
  EXPECT_EQ(damaged(kSegmentAt + 24, 1), kCopyAborted);
  EXPECT_TRUE(disks->image == before);
}

}  // namespace
}  // namespace scst::test
