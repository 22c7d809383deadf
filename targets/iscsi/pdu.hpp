// SPDX-License-Identifier: GPL-2.0
// The formats of PDUs (RFC 7143 section 11).
#pragma once

#include <array>
#include <cstdint>
#include <span>

#include "core/base/wire.hpp"
#include "core/os/os.h"

namespace scst::iscsi {

inline constexpr size_t kHeaderSize = 48;
inline constexpr size_t kDigestSize = 4;
inline constexpr size_t kLunSize = 8;
inline constexpr uint32_t kNoTag = 0xffffffff;
// The longest data segment during login, and until a side declares another (13.12).
inline constexpr uint32_t kDefaultSegmentLength = 8192;
inline constexpr unsigned kPortalGroupTag = 1;

using Header = std::array<uint8_t, kHeaderSize>;
using HeaderSpan = std::span<uint8_t, kHeaderSize>;

constexpr uint32_t padding_after(uint32_t length) { return -length & 3; }
// Serial number arithmetic (RFC 1982).
constexpr bool precedes(uint32_t one, uint32_t other) { return static_cast<int32_t>(one - other) < 0; }

// CRC32C, which travels with its lowest byte first (13.1).
class Digest {
 public:
  void add(std::span<const uint8_t> bytes) { state_ = os_crc32c(state_, bytes.data(), bytes.size()); }
  void write(uint8_t* out) const {
    for (size_t i = 0; i < kDigestSize; ++i) out[i] = byte(i);
  }
  bool matches(const uint8_t* in) const {
    return in[0] == byte(0) && in[1] == byte(1) && in[2] == byte(2) && in[3] == byte(3);
  }

 private:
  uint8_t byte(size_t index) const { return ~state_ >> 8 * index; }

  uint32_t state_ = ~0U;
};

namespace opcode {
enum : uint8_t {
  kNopOut = 0x00,
  kCommand = 0x01,
  kTaskRequest = 0x02,
  kLoginRequest = 0x03,
  kTextRequest = 0x04,
  kDataOut = 0x05,
  kLogoutRequest = 0x06,
  kNopIn = 0x20,
  kResponse = 0x21,
  kTaskResponse = 0x22,
  kLoginResponse = 0x23,
  kTextResponse = 0x24,
  kDataIn = 0x25,
  kLogoutResponse = 0x26,
  kR2t = 0x31,
  kAsyncMessage = 0x32,
  kReject = 0x3f,
};
}  // namespace opcode

// Fields that many PDUs share.
namespace bhs {
inline constexpr BitField<0, 6> kImmediate;
inline constexpr BitField<0, 0, 6> kOpcode;
inline constexpr BitField<1, 7> kFinal;
inline constexpr BeField<4, 1> kAhsWords;
inline constexpr BeField<5, 3> kDataLength;
inline constexpr BeField<8, kLunSize> kLun;
inline constexpr BeField<16, 4> kTaskTag;
inline constexpr BeField<20, 4> kTransferTag;
// From the initiator
inline constexpr BeField<24, 4> kCmdSn;
inline constexpr BeField<28, 4> kExpStatSn;
// From the target
inline constexpr BeField<24, 4> kStatSn;
inline constexpr BeField<28, 4> kExpCmdSn;
inline constexpr BeField<32, 4> kMaxCmdSn;
}  // namespace bhs

namespace command {  // 11.3
inline constexpr BitField<1, 6> kRead;
inline constexpr BitField<1, 5> kWrite;
inline constexpr BitField<1, 0, 3> kAttribute;
inline constexpr BeField<20, 4> kExpectedLength;
inline constexpr size_t kCdbOffset = 32;
inline constexpr size_t kCdbSize = 16;
}  // namespace command

namespace response {  // 11.4; a Data-In PDU with status has all but the last two
inline constexpr BitField<1, 2> kOverflow;
inline constexpr BitField<1, 1> kUnderflow;
inline constexpr BeField<3, 1> kStatus;
inline constexpr BeField<44, 4> kResidual;
inline constexpr BeField<36, 4> kExpDataSn;
inline constexpr BeField<0, 2> kSenseLength;  // in the data segment
}  // namespace response

namespace bidi_response {  // 11.4.1 and 11.4.5.2, for the Data-In of a bidirectional command
inline constexpr BitField<1, 4> kOverflow;
inline constexpr BitField<1, 3> kUnderflow;
inline constexpr BeField<40, 4> kResidual;
}  // namespace bidi_response

namespace task_request {  // 11.5 and 11.6
inline constexpr BitField<1, 0, 7> kFunction;
inline constexpr BeField<20, 4> kReferencedTag;
inline constexpr BeField<32, 4> kRefCmdSn;
inline constexpr BeField<2, 1> kResponse;
enum Function : uint8_t {
  kAbortTask = 1,
  kAbortTaskSet = 2,
  kClearAca = 3,
  kClearTaskSet = 4,
  kLunReset = 5,
  kWarmReset = 6,
  kColdReset = 7,
  kReassign = 8,
};
enum Response : uint8_t {
  kComplete = 0,
  kNoSuchTask = 1,
  kNoSuchLun = 2,
  kCannotReassign = 4,
  kNotSupported = 5,
  kRejected = 255,
};
}  // namespace task_request

namespace data {  // 11.7
inline constexpr BitField<1, 0> kHasStatus;
inline constexpr BeField<36, 4> kDataSn;
inline constexpr BeField<40, 4> kOffset;
}  // namespace data

namespace r2t {  // 11.8
inline constexpr BeField<36, 4> kR2tSn;
inline constexpr BeField<40, 4> kOffset;
inline constexpr BeField<44, 4> kLength;
}  // namespace r2t

namespace text {  // 11.10 and 11.11
inline constexpr BitField<1, 6> kContinue;
}  // namespace text

namespace login {  // 11.12 and 11.13
inline constexpr BitField<1, 7> kTransit;
inline constexpr BitField<1, 6> kContinue;
inline constexpr BitField<1, 2, 2> kCurrentStage;
inline constexpr BitField<1, 0, 2> kNextStage;
inline constexpr BeField<3, 1> kLowestVersion;
inline constexpr BeField<8, 6> kIsid;
inline constexpr BeField<14, 2> kTsih;
inline constexpr BeField<20, 2> kCid;
inline constexpr BeField<36, 2> kStatus;
enum Stage : uint8_t { kSecurity = 0, kOperational = 1, kFullFeature = 3 };
// Class and detail. Initiators retry after class 3 only.
enum Status : uint16_t {
  kSuccess = 0x0000,
  kMovedTemporarily = 0x0101,
  kMovedPermanently = 0x0102,
  kInitiatorError = 0x0200,
  kAuthenticationFailed = 0x0201,
  kNotFound = 0x0203,
  kUnsupportedVersion = 0x0205,
  kTooManyConnections = 0x0206,
  kMissingParameter = 0x0207,
  kUnsupportedSessionType = 0x0209,
  kNoSuchSession = 0x020a,
  kInvalidDuringLogin = 0x020b,
  kTargetError = 0x0300,
  kUnavailable = 0x0301,
  kOutOfResources = 0x0302,
};
// How a step of a login went. The reason is for the log.
struct [[nodiscard]] Outcome {
  Status status = kSuccess;
  const char* reason = nullptr;
  bool is_cores = false;  // it has counted the refusal
  bool failed() const { return status != kSuccess; }
};
}  // namespace login

namespace logout {  // 11.14 and 11.15
inline constexpr BitField<1, 0, 7> kReason;
inline constexpr BeField<20, 2> kCid;
inline constexpr BeField<2, 1> kResponse;
enum Reason : uint8_t { kCloseSession = 0, kCloseConnection = 1, kRemoveForRecovery = 2 };
enum Response : uint8_t { kClosed = 0, kNoSuchCid = 1, kCannotRecover = 2 };
}  // namespace logout

namespace reject {  // 11.17
inline constexpr BeField<2, 1> kReason;
enum Reason : uint8_t {
  kDataDigestError = 0x02,
  kProtocolError = 0x04,
  kNotSupported = 0x05,
  kTooManyImmediate = 0x06,
  kInvalidField = 0x09,
  kOutOfResources = 0x0a,
};
}  // namespace reject

}  // namespace scst::iscsi
