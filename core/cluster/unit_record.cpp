// SPDX-License-Identifier: GPL-2.0
#include "core/cluster/unit_record.hpp"

#include <algorithm>
#include <array>

#include "core/base/errno.hpp"
#include "core/base/log.hpp"
#include "core/base/wire.hpp"
#include "core/cluster/cluster_lock.hpp"
#include "core/pr/pr_format.hpp"
#include "core/state/state_file.hpp"

namespace scst::cluster {
namespace {

// The header, then the reservations as in their file, then a notice for each registrant that has news.
constexpr BeField<0, 4> kFormat;
constexpr BeField<4, 4> kResetSense;
constexpr BeField<8, 8> kCapacity;
constexpr BeField<16, 8> kReserver;
constexpr BeField<24, 4> kGeneration;
constexpr BeField<28, 4> kReservationsLength;
constexpr size_t kRecordHeaderSize = 32;
constexpr uint32_t kOwnFormat = 1;

// A TransportID follows.
constexpr BeField<0, 1> kLosesCommands;
constexpr BeField<1, 3> kAttention;
constexpr BeField<4, 2> kTargetPort;
constexpr size_t kNoticeSize = 6;

// The file
constexpr BeField<0, 8> kFileSignature;
constexpr BeField<8, 8> kSavedVersion;
constexpr size_t kFileSize = 16;
constexpr uint64_t kFileSignatureValue = 0x7363737478787631;  // "scstxxv1"

size_t notice_size(const Registrant& registrant) {
  const bool has_news = registrant.loses_commands || registrant.attention != 0;
  return has_news ? kNoticeSize + registrant.ports.initiator.bytes().size() : 0;
}

}  // namespace

bool UnitRecord::encode(Vector<uint8_t>& bytes) const {
  Vector<uint8_t> reservations;
  if (!encode_pr_state(persistent, reservations)) return false;
  size_t size = kRecordHeaderSize + reservations.size();
  for (const Registrant& registrant : persistent.registrants) size += notice_size(registrant);
  if (!bytes.resize(size)) return false;

  std::span<uint8_t> rest(bytes);
  store(rest, kFormat, kOwnFormat);
  store(rest, kResetSense, reset_sense);
  store(rest, kCapacity, capacity);
  store(rest, kReserver, reserver);
  store(rest, kGeneration, persistent.generation);
  store(rest, kReservationsLength, reservations.size());
  std::copy(reservations.begin(), reservations.end(), &rest[kRecordHeaderSize]);
  rest = rest.subspan(kRecordHeaderSize + reservations.size());
  for (const Registrant& registrant : persistent.registrants) {
    if (notice_size(registrant) == 0) continue;
    const std::span<const uint8_t> initiator = registrant.ports.initiator.bytes();
    store(rest, kLosesCommands, registrant.loses_commands ? 1 : 0);
    store(rest, kAttention, registrant.attention);
    store(rest, kTargetPort, registrant.ports.target_port);
    std::copy(initiator.begin(), initiator.end(), &rest[kNoticeSize]);
    rest = rest.subspan(notice_size(registrant));
  }
  return true;
}

int UnitRecord::decode(std::span<const uint8_t> bytes) {
  const size_t length = load(bytes, kReservationsLength);
  if (load(bytes, kFormat) != kOwnFormat || bytes.size() < kRecordHeaderSize + length) return -EBADMSG;
  reset_sense = load(bytes, kResetSense);
  capacity = load(bytes, kCapacity);
  reserver = load(bytes, kReserver);
  persistent.generation = load(bytes, kGeneration);
  const char* fault = nullptr;
  if (const int result = decode_pr_state(bytes.subspan(kRecordHeaderSize, length), persistent, fault); result < 0) {
    return result;
  }
  for (bytes = bytes.subspan(kRecordHeaderSize + length); !bytes.empty();) {
    const auto initiator = TransportId::parse(bytes.subspan(std::min(kNoticeSize, bytes.size())));
    if (!initiator) return -EBADMSG;
    if (!persistent.registrants.make_room()) return -ENOMEM;
    // A removed registrant is only told.
    Registrant& told = persistent.registrants.emplace_back();
    told.removed = true;
    told.ports.initiator = *initiator;
    told.ports.target_port = load(bytes, kTargetPort);
    told.loses_commands = load(bytes, kLosesCommands) != 0;
    told.attention = load(bytes, kAttention);
    bytes = bytes.subspan(kNoticeSize + initiator->bytes().size());
  }
  return 0;
}

void UnitRecord::forget_news() {
  persistent.settle();
  reset_sense = 0;
  capacity = 0;
}

uint64_t load_saved_version(const char* device) {
  FileContents contents;
  int result = 0;
  insist("read a file", [&] {
    result = StateFile("cluster", device).load(kFileSize, contents);
    return result != -ENOMEM;
  });
  if (result == 0 && contents.length == kFileSize && load(contents.bytes(), kFileSignature) == kFileSignatureValue) {
    return load(contents.bytes(), kSavedVersion);
  }
  if (result != -ENOENT) {
    log(OS_LOG_WARNING, "%s: the version of its saved reservations is unusable, so any other server's count", device);
  }
  return 0;
}

int save_version(const char* device, uint64_t version) {
  std::array<uint8_t, kFileSize> bytes{};
  store(bytes, kFileSignature, kFileSignatureValue);
  store(bytes, kSavedVersion, version);
  return StateFile("cluster", device).save(bytes);
}

}  // namespace scst::cluster
