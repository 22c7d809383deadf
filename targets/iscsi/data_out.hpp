// SPDX-License-Identifier: GPL-2.0
// Follows the data of one write: what has been asked for, what has come, and whether it keeps the rules of RFC 7143
// sections 4.2.5.2, 11.7 and 11.8. Sequences and their PDUs are in order, because a login agrees to nothing else.
#pragma once

#include <scst/scst_const.h>

#include <algorithm>

#include "targets/iscsi/pdu.hpp"
#include "targets/iscsi/settings.hpp"

namespace scst::iscsi {

class DataOut {
 public:
  struct Request {
    uint32_t number;  // serves as both R2TSN and Target Transfer Tag
    uint32_t offset;
    uint32_t length;
  };

  // For the command's own PDU and for each Data-Out PDU: begin_*() says whether to keep the data, end_pdu() follows.
  bool begin_command(const Settings& settings, uint32_t expected, uint32_t length, bool final) {
    const uint32_t first_burst = std::min(expected, settings[kFirstBurstLength]);
    unsolicited_ = true;
    sequence_end_ = final ? length : first_burst;
    if (length > first_burst || (length != 0 && settings[kImmediateData] == 0) ||
        (!final && settings[kInitialR2T] != 0)) {
      fail(SCST_SENSE_UNEXPECTED_UNSOLICITED_DATA);
    }
    return !failed();
  }
  bool begin_pdu(const Header& header);
  // Whether a sequence has ended.
  bool end_pdu(const Settings& settings, uint32_t length, bool final);

  // Data up to `end` has somewhere to go.
  void want(uint32_t end) { wanted_ = end; }
  bool can_request(const Settings& settings) const {
    return !failed() && !unsolicited_ && requested_ < wanted_ && open_requests_ < settings[kMaxOutstandingR2T];
  }
  Request request(const Settings& settings);

  // The first failure stands. Sequences that are under way still have to end.
  void fail(uint32_t sense) { sense_ = failed() ? sense_ : sense; }
  // Expects nothing more.
  void abandon() {
    fail(SCST_SENSE_DATA_PHASE_ERROR);
    unsolicited_ = false;
    open_requests_ = 0;
  }

  bool failed() const { return sense_ != SCST_SENSE_NONE; }
  uint32_t sense() const { return sense_; }
  // The initiator owes PDUs, or must be asked for them.
  bool incomplete() const { return unsolicited_ || open_requests_ != 0 || (!failed() && received_ < wanted_); }
  bool in_first_burst() const { return unsolicited_; }
  uint32_t received() const { return received_; }
  uint32_t wanted() const { return wanted_; }
  uint32_t sequence_end() const { return sequence_end_; }
  uint32_t requests_made() const { return requests_made_; }

 private:
  uint32_t received_ = 0;
  uint32_t requested_ = 0;
  uint32_t wanted_ = 0;
  uint32_t sequence_end_ = 0;
  uint32_t data_sn_ = 0;
  uint32_t requests_made_ = 0;
  uint32_t open_requests_ = 0;
  uint32_t sense_ = SCST_SENSE_NONE;
  bool unsolicited_ = false;
};

}  // namespace scst::iscsi
