// SPDX-License-Identifier: GPL-2.0
// The vocabulary of core/base.
#include <gtest/gtest.h>

#include <list>
#include <string>

#include "core/base/name_index.hpp"
#include "core/base/text.hpp"
#include "core/base/wire.hpp"
#include "core/os/posix/host.hpp"

namespace scst {
namespace {

TEST(Numbers, AreWholeAndNeverWrap) {
  EXPECT_EQ(parse_number(" 0x1F\n"), 31U);
  EXPECT_EQ(parse_number("017"), 15U);
  EXPECT_EQ(parse_number("18446744073709551615"), UINT64_MAX);
  for (const char* bad : {"", "0x", "08", "-1", "1 2", "1k", "18446744073709551616"})
    EXPECT_FALSE(parse_number(bad)) << bad;
}

TEST(Text, IsCutAtItsCapacity) {
  TextBuffer<6> text;
  append(&text, "%s", "abc");
  append(&text, "%d", 12345);
  append(&text, "more");
  EXPECT_STREQ(text.c_str(), "abc12");
}

TEST(Wire, FieldsPastTheEndAreIgnored) {
  std::array<uint8_t, 4> bytes{0xff, 0, 0, 9};
  const std::span<uint8_t> cut = std::span(bytes).first(3);
  store(cut, BeField<1, 3>{}, 0x010203);
  store(cut, BitField<0, 2, 3>{}, 0xa);
  EXPECT_EQ(bytes, (std::array<uint8_t, 4>{0xeb, 1, 2, 9}));
  EXPECT_EQ(load(cut, BeField<1, 3>{}), 0x010200U);
}

TEST(NameIndex, FindsEverythingEvenIfItCannotGrow) {
  struct Item : Indexed<Item> {
    std::string text;
    std::string_view name() const { return text; }
  };
  std::list<Item> items(2000);
  NameIndex<Item> index;
  int count = 0;
  for (Item& item : items) {
    item.text = std::to_string(count);
    posix::fail_allocation_after(++count < 100 ? 0 : -1);
    index.insert(item);
  }
  for (Item& item : items) {
    ASSERT_EQ(index.find(item.text), &item);
    index.remove(item);
    ASSERT_EQ(index.find(item.text), nullptr);
  }
}

}  // namespace
}  // namespace scst
