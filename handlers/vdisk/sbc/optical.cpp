// SPDX-License-Identifier: GPL-2.0
// What a CD-ROM drive has beyond a disk's commands (MMC-5). The medium has one session of one data track.
#include <algorithm>
#include <array>

#include "handlers/vdisk/sbc/operations.hpp"
#include "handlers/vdisk/sbc/reply.hpp"

namespace scst::sbc {
namespace {

// Most replies start with the length of their rest.
constexpr BeField<0, 2> kDataLength;

// MMC-5 6.26
namespace toc {
constexpr BitField<1, 1> kAsTime;  // these four are in the CDB
constexpr BitField<2, 0, 4> kFormat;
constexpr BeField<6, 1> kStartingTrack;
constexpr BitField<9, 6, 2> kLegacyFormat;  // where SFF-8020 has it, and Linux puts it
enum Format : uint8_t { kTracks, kSessions };
constexpr BeField<2, 1> kFirst;
constexpr BeField<3, 1> kLast;
constexpr BeField<1, 1> kAdrControl;
constexpr uint8_t kDataTrack = 0x14;
constexpr BeField<2, 1> kTrack;
constexpr uint8_t kLeadOut = 0xaa;
constexpr BeField<4, 4> kAddress;
}  // namespace toc

// MMC-5 6.6 and 5.3
namespace configuration {
constexpr BitField<1, 0, 2> kRequestType;  // these two are in the CDB
constexpr BeField<2, 2> kStartingFeature;
enum RequestType : uint8_t { kAll, kCurrent, kOne, kReserved };
constexpr BeField<0, 4> kLength;
constexpr BeField<6, 2> kCurrentProfile;
constexpr uint16_t kCdRom = 0x0008;
constexpr BeField<0, 2> kFeatureCode;
constexpr BitField<2, 1> kPersistent;
constexpr BitField<2, 0> kIsCurrent;
constexpr BeField<3, 1> kAdditionalLength;

enum Code : uint16_t { kProfileList, kCore, kMorphing, kRemovableMedium, kRandomReadable = 0x10 };
constexpr BitField<2, 0> kProfileIsCurrent;

struct Feature {
  Code code;
  bool needs_medium;
  uint8_t length;
  std::array<uint8_t, 8> body;
};

constexpr auto kFeatures = std::to_array<Feature>({
    {kProfileList, false, 4, {0, kCdRom}},
    {kCore, false, 4, {0, 0, 0, 1}},                    // the interface is SCSI
    {kMorphing, false, 4, {}},                          // events are polled
    {kRemovableMedium, false, 4, {0x29}},               // a tray that can eject and lock
    {kRandomReadable, true, 8, {0, 0, 8, 0, 0, 1, 1}},  // blocks of 2048 bytes, one at a time; has mode page 1
});
}  // namespace configuration

// MMC-5 6.7
namespace events {
constexpr BitField<1, 0> kPolled;  // these two are in the CDB
constexpr BitField<4, 4> kWantsMedia;
constexpr BitField<2, 7> kNoneAvailable;
constexpr BitField<2, 0, 3> kClass;
constexpr uint8_t kMediaClass = 4;
constexpr BitField<3, 4> kSupportsMedia;
constexpr BitField<0, 0, 4> kEvent;
enum Event : uint8_t { kNoChange = 0, kNewMedia = 2, kMediaRemoval = 3 };
constexpr BitField<1, 1> kMediaPresent;
constexpr BitField<1, 0> kTrayOpen;
}  // namespace events

// MMC-5 6.22
namespace disc {
constexpr BitField<1, 0, 3> kDataType;  // in the CDB
constexpr BitField<2, 2, 2> kLastSessionState;
constexpr BitField<2, 0, 2> kStatus;
constexpr uint8_t kCompleteSession = 3;
constexpr uint8_t kFinalized = 2;
constexpr BeField<3, 1> kFirstTrack;
constexpr BeField<4, 1> kSessions;
constexpr BeField<5, 1> kFirstTrackInLastSession;
constexpr BeField<6, 1> kLastTrackInLastSession;
constexpr BitField<7, 5> kUnrestrictedUse;
constexpr BeField<16, 8> kRecordableAddresses;  // all ones on a complete disc
}  // namespace disc

// Minutes, seconds and frames, from two seconds before block 0. An image may be longer than they can tell.
uint32_t time_of(uint64_t lba) {
  constexpr uint32_t kFramesPerSecond = 75;
  const uint32_t frames = std::min<uint64_t>(lba + 2 * kFramesPerSecond, 256 * 60 * kFramesPerSecond - 1);
  const uint32_t seconds = frames / kFramesPerSecond;
  return seconds / 60 << 16 | seconds % 60 << 8 | frames % kFramesPerSecond;
}

void append_track(Cdb cdb, uint8_t track, uint64_t lba, Reply& reply) {
  using namespace toc;
  const auto descriptor = reply.extend<8>();
  store(descriptor, kAdrControl, kDataTrack);
  store(descriptor, kTrack, track);
  store(descriptor, kAddress, load(cdb, kAsTime) ? time_of(lba) : std::min<uint64_t>(lba, INT32_MAX));
}

}  // namespace

Progress read_toc(Disk& disk, Command command) {
  using namespace toc;
  const Cdb cdb = command.cdb();
  const uint8_t format = load(cdb, kFormat) != 0 ? load(cdb, kFormat) : load(cdb, kLegacyFormat);
  const uint8_t start = format == kTracks ? load(cdb, kStartingTrack) : 0;
  if (format > kSessions) command.fail_field(kFormat);
  if (start > 1 && start != kLeadOut) command.fail_field(kStartingTrack);
  if (command.failed()) return Progress::kDone;

  Reply reply;
  const auto header = reply.extend<4>();
  if (start != kLeadOut) append_track(cdb, 1, 0, reply);
  if (format == kTracks) append_track(cdb, kLeadOut, disk.blocks, reply);
  store(header, kDataLength, reply.size() - 2);
  store(header, kFirst, 1);
  store(header, kLast, 1);
  command.reply(reply.bytes());
  return Progress::kDone;
}

Progress get_configuration(Disk& disk, Command command) {
  using namespace configuration;
  const uint8_t type = load(command.cdb(), kRequestType);
  const uint16_t start = load(command.cdb(), kStartingFeature);
  if (type == kReserved) {
    command.fail_field(kRequestType);
    return Progress::kDone;
  }
  const bool loaded = disk.ready();
  Reply reply;
  const auto header = reply.extend<8>();
  for (const Feature& feature : kFeatures) {
    const bool current = loaded || !feature.needs_medium;
    if (feature.code < start || (type == kOne && feature.code != start) || (type == kCurrent && !current)) continue;
    const auto descriptor = reply.extend<4>();
    store(descriptor, kFeatureCode, feature.code);
    store(descriptor, kPersistent, !feature.needs_medium);
    store(descriptor, kIsCurrent, current);
    store(descriptor, kAdditionalLength, feature.length);
    const std::span<uint8_t> body = reply.extend(feature.length);
    std::copy_n(feature.body.begin(), body.size(), body.begin());
    if (feature.code == kProfileList) store(body, kProfileIsCurrent, loaded);
  }
  store(header, kLength, reply.size() - 4);
  store(header, kCurrentProfile, loaded ? kCdRom : 0);
  command.reply(reply.bytes());
  return Progress::kDone;
}

// Each nexus hears of a change once.
Progress get_event_status_notification(Disk& disk, Command command) {
  using namespace events;
  if (!load(command.cdb(), kPolled)) {
    command.fail_field(kPolled);
    return Progress::kDone;
  }
  Reply reply;
  const auto header = reply.extend<4>();
  if (load(command.cdb(), kWantsMedia)) {
    const uintptr_t changes = disk.medium_changes();
    const bool loaded = disk.ready();
    const auto event = reply.extend<4>();
    if (command.nexus_note() != changes) store(event, kEvent, loaded ? kNewMedia : kMediaRemoval);
    if (command.buffer_length() >= reply.size()) command.set_nexus_note(changes);
    store(event, kMediaPresent, loaded);
    store(event, kTrayOpen, disk.is(Disk::kEjected));
    store(header, kClass, kMediaClass);
  } else {
    store(header, kNoneAvailable, 1);
  }
  store(header, kDataLength, reply.size() - 2);
  store(header, kSupportsMedia, 1);
  command.reply(reply.bytes());
  return Progress::kDone;
}

Progress read_disc_information(Disk& /*disk*/, Command command) {
  using namespace disc;
  std::array<uint8_t, 34> data{};
  store(data, kDataLength, data.size() - 2);
  store(data, kLastSessionState, kCompleteSession);
  store(data, kStatus, kFinalized);
  store(data, kFirstTrack, 1);
  store(data, kSessions, 1);
  store(data, kFirstTrackInLastSession, 1);
  store(data, kLastTrackInLastSession, 1);
  store(data, kUnrestrictedUse, 1);
  store(data, kRecordableAddresses, UINT64_MAX);
  load(command.cdb(), kDataType) != 0 ? command.fail_field(kDataType) : command.reply(data);
  return Progress::kDone;
}

}  // namespace scst::sbc
