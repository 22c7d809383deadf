// SPDX-License-Identifier: GPL-2.0
// The additional header segments of a SCSI Command PDU (RFC 7143 11.2.2).
#pragma once

#include <scst/scst_target.h>

#include <span>

#include "targets/iscsi/pdu.hpp"

namespace scst::iscsi {

class AdditionalHeaders {
 public:
  // False if a segment is malformed or repeated. Those of other types are skipped. `bytes` must outlive this.
  [[nodiscard]] bool parse(std::span<const uint8_t> bytes) { return bytes.empty() || parse_segments(bytes); }

  // scst_rx_cmd() with the whole CDB.
  scst_cmd* create_command(scst_session* session, const Header& header) const {
    if (!cdb_tail_.empty()) return create_with_long_cdb(session, header);
    return scst_rx_cmd(session, &header[bhs::kLun.kOffset], kLunSize, &header[command::kCdbOffset], command::kCdbSize,
                       0);
  }
  // The Data-In that a bidirectional command expects.
  uint32_t read_length() const { return read_length_; }

 private:
  static constexpr size_t kLongestCdb = 260;  // SPC-4 4.2.3

  bool parse_segments(std::span<const uint8_t> bytes);
  scst_cmd* create_with_long_cdb(scst_session* session, const Header& header) const;

  std::span<const uint8_t> cdb_tail_;
  uint32_t read_length_ = 0;
};

}  // namespace scst::iscsi
