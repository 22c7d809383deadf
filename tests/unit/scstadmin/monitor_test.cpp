// SPDX-License-Identifier: GPL-2.0
// The text of -metrics and -top. The guests' scenarios check their figures.
#include "tests/unit/scstadmin/fixture.hpp"
#include "tools/scstadmin/monitor/exposition.hpp"
#include "tools/scstadmin/monitor/top_view.hpp"
#include "tools/scstadmin/monitor/unicode.hpp"

namespace scstadmin {
namespace {

TEST(Exposition, HasCumulativeBucketsAndExactSeconds) {
  Exposition out;
  out.counter("unused_total", "Has no sample.");
  out.histogram("wait_seconds", "Waits.")
      .add_histogram(LabelText().with("op", "read"), std::vector<uint64_t>{1, 0, 2}, 16'000,
                     18'446'744'073'000'000'100U);
  EXPECT_EQ(out.text(), R"(# HELP wait_seconds Waits.
# TYPE wait_seconds histogram
wait_seconds_bucket{op="read",le="0.000016"} 1
wait_seconds_bucket{op="read",le="0.000032"} 1
wait_seconds_bucket{op="read",le="+Inf"} 3
wait_seconds_sum{op="read"} 18446744073.0000001
wait_seconds_count{op="read"} 3
)");
}

TEST(Exposition, KeepsNamesAsTextAndNeverRepeatsASeries) {
  Exposition out;
  Family& family = out.gauge("up", "Up.");
  family.add(LabelText().with("name", "a\"} 1\n\xff"), 1);
  family.add(LabelText().with("name", "a\"} 1\\x0a\\xff"), 2);
  EXPECT_THAT(out.text(), testing::EndsWith("gauge\n"
                                            R"(up{name="a\"} 1\\x0a\\xff"} 3)"
                                            "\n"));
}

TEST(Unicode, EscapesWhatIsNoCharacter) {
  EXPECT_EQ(as_unicode("é€😀"), "é€😀");
  EXPECT_EQ(as_unicode("\xc0\x80 \xed\xa0\x80 \xf4\x90\x80\x80 \xc2\x9b \xe2\x82"),
            R"(\xc0\x80 \xed\xa0\x80 \xf4\x90\x80\x80 \xc2\x9b \xe2\x82)");
  EXPECT_EQ(fit_to("ééééé€€€€€", 6), "éé~€€€");
}

Account lun_account(const std::string& device, const std::string& counts) {
  return {{{"target", "iqn.2026-01.org.example:target"}, {"lun", "0"}, {"device", device}}, Record(counts)};
}

class TopView : public testing::Test {
 protected:
  const Snapshot before_{
      10, {lun_account("small", "read_commands 1000\n"), lun_account("large", "write_commands 99\n")}, {}};
  const Snapshot after_{
      12,
      {lun_account("idle\x1b[2J", ""),
       lun_account("small",
                   "read_commands 5000\nread_bytes 16384000\nread_store_ns 400000000\nqueue_depth 7\ncapped 1000\n"),
       lun_account(
           "large",
           "write_commands 40\nwrite_bytes 41943040\nwrite_transport_ns 100000000\nsense_keys 0 0 0 3 0 0 9\n")},
      {{{{"initiator", "here"}}, Record("sessions 1\n")}, {{{"initiator", "gone"}}, Record("sessions 0\n")}}};
};

TEST_F(TopView, ShowsRatesWithTheBusiestFirst) {
  EXPECT_THAT(format_top(before_, after_, {.columns = 110}),
              testing::ElementsAre("3 LUNs, 1 initiator: 2.0k IOPS, 7.8M/s read, 20.0M/s written", "",
                                   "DEVICE (LUN)    TARGET                  READ/s WRITE/s  RD B/s  WR B/s   STORE   "
                                   "XPORT   QUEUE   ERR/s  CAPPED",
                                   "small (0)       iqn.202~example:target    2.0k       0    7.8M       0   100us     "
                                   "  -       7       0     25%",
                                   "large (0)       iqn.202~example:target       0    20.0       0   20.0M       -   "
                                   "2.5ms       0     1.5       -",
                                   "idle\\x1b[2J (0) iqn.202~example:target       0       0       0       0       -    "
                                   "   -       0       0       -",
                                   "", testing::StartsWith("INITIATOR "), testing::StartsWith("here ")));
  for (const TopOrder order : {TopOrder::kBandwidth, TopOrder::kLatency}) {
    EXPECT_THAT(format_top(before_, after_, {.order = order})[3], testing::StartsWith("large"));
  }
}

TEST_F(TopView, FitsAnyScreen) {
  for (size_t columns = 1; columns < 150; ++columns) {
    const size_t rows = 1 + columns % 12;
    const std::vector<std::string> lines = format_top(before_, after_, {columns, rows});
    EXPECT_LE(lines.size(), rows);
    for (const std::string& line : lines) EXPECT_LE(columns_of(line), columns) << line;
  }
}

TEST_F(ProgramTest, TopRefusesADelayThatIsNoNumber) {
  EXPECT_EQ(run({"-top", "-delay", "0.5"}), 1);
  EXPECT_THAT(host_.output, HasSubstr("-delay takes a whole number from 1 to 3600, not '0.5'"));
}

TEST_F(ProgramTest, TheDoctorNamesTheLineOfABrokenFile) {
  EXPECT_EQ(run({"-doctor", files_.put("scst.conf", "\xef\xbb\xbfsetup_id 1\r\n}")}), 2);
  EXPECT_THAT(host_.output, HasSubstr("scst.conf:2: "));
  EXPECT_EQ(run({"-doctor", files_.path("absent.conf")}), 1);
}

}  // namespace
}  // namespace scstadmin
