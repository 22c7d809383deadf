// SPDX-License-Identifier: GPL-2.0
#include "targets/iscsi/additional_headers.hpp"

#include <algorithm>
#include <utility>

namespace scst::iscsi {
namespace {

constexpr BeField<0, 2> kLength;  // of what follows the type, without padding
constexpr BitField<2, 0, 6> kType;
constexpr size_t kUncounted = 3;
// Both known types have a reserved byte, and then their content.
constexpr size_t kContentOffset = 4;
constexpr BeField<kContentOffset, 4> kReadLength;
constexpr size_t kReadLengthSize = 8;

enum Type : uint8_t { kExtendedCdb = 1, kBidirectionalRead = 2 };

}  // namespace

// `bytes` is a whole number of words, and so is each step.
bool AdditionalHeaders::parse_segments(std::span<const uint8_t> bytes) {
  bool has_read_length = false;
  while (!bytes.empty()) {
    const size_t size = kUncounted + load(bytes.first<kContentOffset>(), kLength);
    if (size > bytes.size()) return false;
    const uint8_t type = load(bytes.first<kContentOffset>(), kType);
    if (type == kExtendedCdb) {
      if (!cdb_tail_.empty() || size <= kContentOffset) return false;
      cdb_tail_ = bytes.first(size).subspan(kContentOffset);
      if (command::kCdbSize + cdb_tail_.size() > kLongestCdb) return false;
    } else if (type == kBidirectionalRead) {
      if (std::exchange(has_read_length, true) || size != kReadLengthSize) return false;
      read_length_ = load(bytes.first<kReadLengthSize>(), kReadLength);
    }
    bytes = bytes.subspan(size + padding_after(size));
  }
  return true;
}

scst_cmd* AdditionalHeaders::create_with_long_cdb(scst_session* session, const Header& header) const {
  std::array<uint8_t, kLongestCdb> cdb{};
  std::copy_n(&header[command::kCdbOffset], command::kCdbSize, cdb.begin());
  std::copy(cdb_tail_.begin(), cdb_tail_.end(), &cdb[command::kCdbSize]);
  return scst_rx_cmd(session, &header[bhs::kLun.kOffset], kLunSize, cdb.data(),
                     static_cast<int>(command::kCdbSize + cdb_tail_.size()), 0);
}

}  // namespace scst::iscsi
