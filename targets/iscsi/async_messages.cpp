// SPDX-License-Identifier: GPL-2.0
#include "targets/iscsi/async_messages.hpp"

#include <algorithm>
#include <utility>

namespace scst::iscsi {
namespace {

constexpr BeField<36, 1> kEvent;
constexpr BeField<42, 2> kParameter3;
enum Event : uint8_t { kSenseFollows = 0, kLogoutRequested = 1 };

constexpr size_t kSenseOffset = 2;  // in the data segment

// SPC-4 4.5.3. The core gives events in this format.
namespace fixed_sense {
constexpr BitField<2, 0, 4> kKey;
constexpr BeField<12, 2> kCodeAndQualifier;
constexpr size_t kLeastSize = 14;
}  // namespace fixed_sense

// This is the one event that initiators act on: they scan for LUNs, even if they have no command to send.
bool says_luns_changed(std::span<const uint8_t> sense) {
  using namespace fixed_sense;
  if (sense.size() < kLeastSize) return false;
  const auto fields = sense.first<kLeastSize>();
  return (uint32_t{load(fields, kKey)} << 16 | load(fields, kCodeAndQualifier)) == SCST_SENSE_REPORTED_LUNS_CHANGED;
}

}  // namespace

void AsyncMessages::note(const scst_aen* event) {
  const std::span sense(scst_aen_get_sense(event), scst_aen_get_sense_len(event));
  if (!says_luns_changed(sense)) return;
  const Locked locked(lock_);
  sense_length_ = std::min(sense.size(), sense_.size());
  std::copy_n(sense.begin(), sense_length_, sense_.begin());
  std::copy_n(scst_aen_get_lun(event), kLunSize, lun_.begin());
  connection_.wake(kScsiEvent);
}

void AsyncMessages::send_noted() {
  const Locked locked(lock_);
  const size_t length = std::exchange(sense_length_, 0);
  // A peer that does not read can do with the unit attention.
  if (length == 0 || channel_.congested()) return;
  Owned<ControlPdu> pdu = channel_.make_pdu(opcode::kAsyncMessage, kNoTag, kSenseOffset + length);
  if (!pdu) return;
  store(pdu->header, kEvent, kSenseFollows);
  std::copy(lun_.begin(), lun_.end(), &pdu->header[bhs::kLun.kOffset]);
  store(pdu->data().first<kSenseOffset>(), response::kSenseLength, length);
  std::copy_n(sense_.begin(), length, &pdu->data()[kSenseOffset]);
  channel_.send(std::move(pdu));
}

void AsyncMessages::request_logout() {
  Owned<ControlPdu> pdu = channel_.make_pdu(opcode::kAsyncMessage, kNoTag);
  if (!pdu) return;
  store(pdu->header, kEvent, kLogoutRequested);
  store(pdu->header, kParameter3, kLogoutSeconds);
  channel_.send(std::move(pdu));
}

}  // namespace scst::iscsi
