// SPDX-License-Identifier: GPL-2.0
// What a command tells the log and the tracepoints.
#include <algorithm>
#include <array>

#include "core/base/hot_path.hpp"
#include "core/task/command.hpp"
#include "core/topology/session.hpp"

namespace scst {
namespace {

constexpr auto kStateNames = std::to_array<const char*>({
    "INIT_WAIT",
    "INIT",
    "PARSE",
    "PREPARE_SPACE",
    "PREPROCESSING_DONE",
    "PREPROCESSING_DONE_CALLED",
    "RDY_TO_XFER",
    "DATA_WAIT",
    "TGT_PRE_EXEC",
    "SEND_FOR_EXEC",
    "LOCAL_EXEC",
    "EXECUTING",
    "REAL_EXEC",
    "REAL_EXECUTING",
    "PRE_DEV_DONE",
    "MODE_SELECT_CHECKS",
    "DEV_DONE",
    "PRE_XMIT_RESP",
    "XMIT_RESP",
    "XMIT_WAIT",
    "FINISHED",
});
static_assert(kStateNames.size() == SCST_CMD_STATE_FINISHED + 1);

constexpr size_t kMostBytesShown = 32;

class Hex : public TextBuffer<2 * kMostBytesShown + 1> {
 public:
  explicit Hex(std::span<const uint8_t> bytes) { add(bytes); }
  // The start of a buffer.
  Hex(const DataBuffer& buffer, size_t length) {
    SgCursor(buffer.sg(), buffer.count()).walk(std::min(length, kMostBytesShown), [this](auto piece, size_t /*at*/) {
      add(piece);
    });
  }

 private:
  void add(std::span<const uint8_t> bytes) {
    for (const uint8_t byte : bytes.first(std::min(bytes.size(), kMostBytesShown))) append(this, "%02x", byte);
  }
};

}  // namespace

#define TRACE(level, format, ...)                                                                        \
  scst_trace_if(trace_levels(), level, "%s LUN %u tag 0x%llx: " format, session_.initiator_name(), lun_, \
                static_cast<unsigned long long>(tag_), __VA_ARGS__)

RARE void Command::trace(uint32_t level, const char* what) const { TRACE(level, "%s", what); }

RARE void Command::trace_state() const {
  const scst_cmd_state state = state_;
  if (tracepoints_are_on()) {
    const char* const device = nexus_ != nullptr ? nexus_->device().c_name() : "";
    const scst_cmd_point point{session_.id(), tag_, device,  kStateNames[state],
                               cdb_.data(),   lun_, status_, is_aborted()};
    scst_hit_cmd_point(&point);
  }
  TRACE(SCST_TRACE_ENTRYEXIT, "enters %s", kStateNames[state]);
  if (state == SCST_CMD_STATE_INIT) {
    TRACE(SCST_TRACE_RECV_BOT, "from the transport: CDB %s", Hex(whole_cdb()).c_str());
  } else if (state == SCST_CMD_STATE_PREPROCESSING_DONE && buffer_.sg() != nullptr) {
    TRACE(SCST_TRACE_MEM, "has a buffer of %u bytes", buffer_length_);
    TRACE(SCST_TRACE_SG, "has %d scatter-gather entries", buffer_.count());
  } else if (state == SCST_CMD_STATE_REAL_EXECUTING) {
    TRACE(SCST_TRACE_SEND_TOP, "to the handler: CDB %s", Hex(whole_cdb()).c_str());
    if (takes_data()) TRACE(SCST_TRACE_BUFF, "Data-Out %s", Hex(buffer_, buffer_length_).c_str());
  } else if (state == SCST_CMD_STATE_PRE_DEV_DONE && is_executing()) {
    TRACE(SCST_TRACE_RECV_TOP, "from the handler: status 0x%02x, %u bytes", status_, response_length_);
  } else if (state == SCST_CMD_STATE_XMIT_WAIT) {
    TRACE(SCST_TRACE_SEND_BOT, "to the transport: status 0x%02x, %u bytes", status_, bytes_to_send());
    if (returns_data()) TRACE(SCST_TRACE_BUFF, "Data-In %s", Hex(*visible_buffer_, response_length_).c_str());
  }
}

RARE void Command::trace_result() const {
  TRACE(SCST_TRACE_SCSI, "CDB %s status 0x%02x sense %s bytes %u%s", Hex(whole_cdb()).c_str(), status_,
        sense_.bytes().empty() ? "none" : Hex(sense_.bytes()).c_str(), bytes_moved(), is_aborted() ? " aborted" : "");
  // Initiators probe absent LUNs by the hundred.
  if (nexus_ == nullptr || is_aborted()) return;
  if (info_->length_kind == OpcodeInfo::Length::kUnknownOpcode && has_failed()) {
    TRACE(SCST_TRACE_MINOR, "unknown opcode 0x%02x", cdb_[0]);
  } else if (transfer_.blocks != 0 && expected_length() >= 0 && transfer_.bytes != expected_length_) {
    TRACE(SCST_TRACE_MINOR, "the CDB moves %llu bytes, but the initiator expects %u",
          static_cast<unsigned long long>(transfer_.bytes), expected_length_);
  }
}

}  // namespace scst
