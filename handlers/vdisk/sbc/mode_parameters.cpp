// SPDX-License-Identifier: GPL-2.0
#include "handlers/vdisk/sbc/mode_parameters.hpp"

#include <array>
#include <optional>

#include "core/base/errno.hpp"
#include "core/base/log.hpp"
#include "core/base/wire.hpp"

namespace scst::sbc {
namespace {

constexpr const char* kKind = "vdev_mode_pages";

// The file
using Record = std::array<uint8_t, 20>;
constexpr BeField<0, 8> kSignature;
constexpr uint64_t kOurSignature = 0x53435354'4d4f4445;  // SCSTMODE
constexpr BeField<8, 2> kVersion;
constexpr uint16_t kOurVersion = 1;
constexpr BeField<10, 1> kWriteCache;
constexpr BeField<11, 1> kTaskSetType;
constexpr BeField<12, 1> kQueueErrors;
constexpr BeField<13, 1> kDescriptorSense;
constexpr BeField<14, 1> kWriteProtect;
constexpr BeField<15, 1> kTaskAbortedStatus;
constexpr BeField<16, 4> kChecksum;  // the CRC-32C of all before it

Record encode(const ModeValues& values) {
  Record record{};
  store(record, kSignature, kOurSignature);
  store(record, kVersion, kOurVersion);
  store(record, kWriteCache, values.write_cache);
  store(record, kTaskSetType, values.control.tst);
  store(record, kQueueErrors, values.control.qerr);
  store(record, kDescriptorSense, values.control.d_sense);
  store(record, kWriteProtect, values.control.swp);
  store(record, kTaskAbortedStatus, values.control.tas);
  store(record, kChecksum, ~os_crc32c(~0U, record.data(), kChecksum.kOffset));
  return record;
}

// Only what encode() could have written.
std::optional<ModeValues> decode(const Record& record) {
  const ModeValues values{load(record, kWriteCache) != 0,
                          {.tst = load(record, kTaskSetType),
                           .qerr = load(record, kQueueErrors),
                           .d_sense = load(record, kDescriptorSense) != 0,
                           .swp = load(record, kWriteProtect) != 0,
                           .tas = load(record, kTaskAbortedStatus) != 0}};
  if (encode(values) != record || values.control.tst > 1 || values.control.qerr == 2 || values.control.qerr > 3)
    return {};
  return values;
}

}  // namespace

std::optional<ModeValues> ModeParameters::load() const {
  Record record{};
  const long length = scst_state_load(kKind, name_, record.data(), record.size());
  if (length == -ENOENT) return defaults_;
  if (length == -ENOMEM) return {};
  if (length < 0 && length != -EFBIG) {
    log(OS_LOG_ERROR, "%s: cannot read its saved mode pages (error %ld); using the defaults", name_, length);
    return defaults_;
  }
  if (std::optional<ModeValues> values = length == std::ssize(record) ? decode(record) : std::nullopt) {
    values->write_cache = values->write_cache && defaults_.write_cache;
    return *values;
  }
  const bool moved = scst_state_set_aside(kKind, name_) == 0;
  log(OS_LOG_ERROR,
      "%s: its saved mode pages are damaged or of another format; using the defaults, and keeping %s/%s%s", name_,
      kKind, name_, moved ? ".damaged" : "");
  return defaults_;
}

int ModeParameters::attach(scst_device* dev) {
  const std::optional<ModeValues> values = load();
  if (!values) return -ENOMEM;
  dev_ = dev;
  set_current(*values);
  const Locked locked(lock_);
  saved_ = *values;
  return 0;
}

ModeValues ModeParameters::saved() const {
  const Locked locked(lock_);
  return saved_;
}

bool ModeParameters::freeze() {
  frozen_ = true;  // first, so that no change can begin after the test
  frozen_ = encode(current()) == encode(defaults_) && encode(saved()) == encode(defaults_);
  return frozen_;
}

void ModeParameters::set_current(const ModeValues& values) {
  write_cache_ = values.write_cache;
  scst_dev_set_control(dev_, values.control);
}

int ModeParameters::save(const ModeValues& values) {
  const Record record = encode(values);
  if (const int error = scst_state_save(kKind, name_, record.data(), record.size())) {
    log(OS_LOG_ERROR, "%s: cannot save its mode pages (error %d)", name_, error);
    return error;
  }
  const Locked locked(lock_);
  saved_ = values;
  return 0;
}

}  // namespace scst::sbc
