// SPDX-License-Identifier: GPL-2.0
#include "targets/iscsi/data_out.hpp"

#include <utility>

namespace scst::iscsi {

bool DataOut::begin_pdu(const Header& header) {
  const uint32_t tag = load(header, bhs::kTransferTag);
  const uint32_t length = load(header, bhs::kDataLength);
  if (tag == kNoTag && !unsolicited_) {
    fail(SCST_SENSE_UNEXPECTED_UNSOLICITED_DATA);
  } else if (tag != kNoTag && (open_requests_ == 0 || tag != requests_made_ - open_requests_)) {
    fail(SCST_SENSE_DATA_PHASE_ERROR);
  } else if (load(header, data::kDataSn) != data_sn_++) {
    // 7.9: a PDU is missing, which counts as a digest error.
    fail(SCST_SENSE_PROTOCOL_CRC_ERROR);
  } else if (load(header, data::kOffset) != received_) {
    fail(SCST_SENSE_DATA_PHASE_ERROR);
  } else if (length > sequence_end_ - received_ ||
             (!unsolicited_ && load(header, bhs::kFinal) && length < sequence_end_ - received_)) {
    // A first burst that ends early is no error: the rest is asked for.
    fail(SCST_SENSE_INCORRECT_AMOUNT_OF_DATA);
  }
  return !failed();
}

bool DataOut::end_pdu(const Settings& settings, uint32_t length, bool final) {
  if (!failed()) received_ += length;
  // After a failure the offsets mean nothing, and only the F bit ends a sequence.
  if (!final && (failed() || received_ < sequence_end_)) return false;
  data_sn_ = 0;
  if (std::exchange(unsolicited_, false)) {
    requested_ = received_;
  } else if (open_requests_ != 0) {
    --open_requests_;
  }
  sequence_end_ = received_ + std::min(requested_ - received_, settings[kMaxBurstLength]);
  return true;
}

DataOut::Request DataOut::request(const Settings& settings) {
  const Request request{requests_made_++, requested_, std::min(wanted_ - requested_, settings[kMaxBurstLength])};
  requested_ += request.length;
  if (open_requests_++ == 0) sequence_end_ = requested_;
  return request;
}

}  // namespace scst::iscsi
