// SPDX-License-Identifier: GPL-2.0
#include "core/cluster/board.hpp"

#include <algorithm>

#include "core/base/wire.hpp"

namespace scst::cluster {
namespace {

// The stamp. This layout is for ever; the record has a version of its own.
constexpr BeField<0, 7> kStampSignature;
constexpr BeField<7, 1> kIsLive;
constexpr BeField<8, 8> kRankVersion;
constexpr BeField<16, 8> kRankSerial;
constexpr BeField<24, 4> kRecordLength;
constexpr BeField<28, 4> kRecordChecksum;

constexpr uint64_t kStampSignatureValue = 0x73637374787831;  // "scstxx1"
constexpr size_t kLongestRecord = 4 << 20;

}  // namespace

Stamp Posting::stamp() const {
  Stamp stamp{};
  store(stamp, kStampSignature, kStampSignatureValue);
  store(stamp, kIsLive, rank.is_live ? 1 : 0);
  store(stamp, kRankVersion, rank.version);
  store(stamp, kRankSerial, rank.serial);
  store(stamp, kRecordLength, bytes.size());
  store(stamp, kRecordChecksum, ~os_crc32c(~0U, bytes.data(), bytes.size()));
  return stamp;
}

ValueLock& Board::page(size_t number) {
  while (pages_.size() <= number) {
    Owned<ValueLock> page;
    insist("allocate a page", [&] {
      page = try_make<ValueLock>(OS_MAY_SLEEP);
      return page && pages_.make_room();
    });
    page->open(unit_, LockKind::kPage, pages_.size());
    pages_.emplace_back() = std::move(page);
  }
  return *pages_[number];
}

// Calls visit(a page's part of the record, its offset there), with that page held.
template <typename Visit>
void Board::for_each_page(size_t length, Visit visit) {
  for (size_t number = 0, offset = 0; offset < length; ++number) {
    ValueLock& lock = page(number);
    std::span<uint8_t> part = std::span(lock.value).subspan(number == 0 ? sizeof(Stamp) : 0);
    part = part.first(std::min(part.size(), length - offset));
    if (number != 0) lock.take();
    visit(part, offset);
    if (number != 0) lock.release();
    offset += part.size();
  }
}

Stamp Board::stamp() {
  Stamp stamp;
  std::copy_n(page(0).value.begin(), stamp.size(), stamp.begin());
  return stamp;
}

std::optional<Posting> Board::read(const Rank& least) {
  const Stamp head = stamp();
  Posting posting{{load(head, kIsLive) != 0, load(head, kRankVersion), load(head, kRankSerial)}};
  const size_t length = load(head, kRecordLength);
  if (load(head, kStampSignature) != kStampSignatureValue || length > kLongestRecord || posting.rank < least) return {};
  insist("allocate a record", [&] { return posting.bytes.resize(length); });
  for_each_page(length, [&](std::span<uint8_t> part, size_t offset) {
    std::copy(part.begin(), part.end(), &posting.bytes[offset]);
  });
  if (posting.stamp() != head) return {};
  return posting;
}

void Board::write(const Posting& posting) {
  const Stamp head = posting.stamp();
  std::copy(head.begin(), head.end(), page(0).value.begin());
  for_each_page(posting.bytes.size(), [&](std::span<uint8_t> part, size_t offset) {
    std::copy_n(&posting.bytes[offset], part.size(), part.begin());
  });
}

}  // namespace scst::cluster
