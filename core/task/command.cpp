// SPDX-License-Identifier: GPL-2.0
#include "core/task/command.hpp"

#include <algorithm>

#include "core/base/errno.hpp"
#include "core/base/hot_path.hpp"
#include "core/task/poll.hpp"
#include "core/task/stream.hpp"
#include "core/topology/device.hpp"
#include "core/topology/lun_handle.hpp"
#include "core/topology/nexus.hpp"
#include "core/topology/session.hpp"

namespace scst {

Command::Command(Session& session, unsigned lun, std::span<const uint8_t> cdb)
    : session_(session),
      driver_(session.driver()),
      info_(&describe_opcode(cdb[0])),
      cdb_length_(cdb.size()),
      lun_(lun) {
  if (cdb.size() >= cdb_.size()) {
    __builtin_memcpy(cdb_.data(), cdb.data(), sizeof(cdb_));
  } else {
    std::copy(cdb.begin(), cdb.end(), cdb_.begin());
  }
}

HOT_PATH Command* Command::create(Session& session, unsigned lun, std::span<const uint8_t> cdb, os_alloc_mode mode) {
  if (cdb.empty() || cdb.size() > SCST_MAX_LONG_CDB_SIZE) return nullptr;
  Owned<uint8_t> long_cdb;
  if (cdb.size() > Cdb::extent) {
    // Never from vmalloc, since it may be freed in an interrupt.
    long_cdb.reset(static_cast<uint8_t*>(os_alloc(cdb.size(), cdb.size() > OS_PAGE_SIZE ? OS_ATOMIC : mode)));
    if (!long_cdb) return nullptr;
    std::copy(cdb.begin(), cdb.end(), long_cdb.get());
  }
  void* const memory = session.take_command_memory(mode);
  if (memory == nullptr) return nullptr;
  auto* const cmd = ::new (memory) Command(session, lun, cdb);
  cmd->long_cdb_ = std::move(long_cdb);
  return cmd;
}

bool Command::run_internally(Command& parent, CommandOwner& owner, Nexus& nexus, std::span<const uint8_t> cdb,
                             const DataBuffer* buffer) {
  Command* const cmd = create(nexus.session(), nexus.lun(), cdb, OS_MAY_SLEEP);
  if (cmd == nullptr) return false;
  cmd->owner_ = &owner;
  cmd->parent_ = Ref(&parent);
  parent.phase_ = Phase::kBeforeExecution;
  cmd->state_ = SCST_CMD_STATE_INIT;
  if (buffer != nullptr) cmd->buffer_.borrow(buffer->sg(), buffer->count());
  nexus.session().receive_internal(*cmd, nexus);
  // Never in the caller, where a long copy would recurse.
  cmd->process(SCST_CONTEXT_THREAD);
  return true;
}

HOT_PATH [[gnu::noinline]] void Command::on_last_put() {
  if (seen_by_handler_ && handler_->on_free_cmd != nullptr) handler_->on_free_cmd(this);
  if (!is_internal() && driver_.on_free_cmd != nullptr) driver_.on_free_cmd(this);
  buffer_.free();
  bidi_buffer_.free();
  if (Stream* const stream = stream_) Destroy{}(stream);
  if (charge_.bytes != 0) static_cast<MemoryShare*>(share_)->release(charge_);
  for (Poll* const poll : polls_) {
    if (poll != nullptr) Destroy{}(poll);
  }
  if (lun_handle_ != nullptr) lun_handle_->put();
  if (nexus_ != nullptr) nexus_->put();
  Session& session = session_;
  this->~Command();
  session.return_command_memory(this);
}

void Command::bind(Nexus& nexus, LunHandle* handle) {
  if (handle != nullptr) handle->get();
  lun_handle_ = handle;
  nexus.get();
  nexus_ = &nexus;
  handler_ = &nexus.device().type();
  keeps_order_ = nexus.device().keeps_order;
  if (handler_->type != device_type::kDisk) info_ = &describe_opcode(cdb_[0], handler_->type);
}

void Command::enter(TaskSet& task_set) {
  task_set_.store(&task_set, std::memory_order_relaxed);
  task_set.enter(*this);
}

void Command::subject_to_caps(GroupCaps& group_caps) {
  if (!info_->uses_medium()) return;
  group_caps_ = Ref(&group_caps);
  caps_to_pass_ = 2;
}

void Command::begin_waiting_for_cap() {
  if (!waits_for_cap_) stopwatch_.start();
  waits_for_cap_ = true;
}

StoreWorkers& Command::workers() const {
  return operation_ != nullptr && !operation_ran_ ? nexus_->device().serial_workers() : nexus_->device().workers();
}

bool Command::mark_aborted(uint32_t ending) {
  if (aborted_) return false;
  nexus_when_aborted_ = nexus_;
  abort_ending_ = ending;
  aborted_ = true;
  return true;
}

void Command::set_expected(scst_data_direction direction, unsigned length) {
  expected_direction_ = direction;
  expected_length_ = direction == SCST_DATA_NONE ? 0 : length;
}

void Command::check_cdb() {
  constexpr int kNacaBit = 2;
  const unsigned size = cdb_size_of(cdb_[0]);
  if (size > cdb_length_) {
    fail(SCST_SENSE_INVALID_FIELD_IN_COMMAND_IU);
  } else if (size != 0 && (cdb_[size - 1] & 1 << kNacaBit) != 0) {
    fail_in_cdb(size - 1, kNacaBit);  // SAM-5 5.2: ACA is not supported
  } else if (queue_type_ == SCST_CMD_QUEUE_ACA) {
    fail(SCST_SENSE_INVALID_MESSAGE);  // SAM-5 5.9.2
  }
}

Transfer Command::decode() const {
  return decode_transfer(cdb_, nexus_ != nullptr ? nexus_->device().block_size() : 0, expected_length_, device_type());
}

void Command::parse_by_table() {
  if (info_->length_kind == OpcodeInfo::Length::kUnknownOpcode) {
    fail(SCST_SENSE_INVALID_OPCODE);
    return;
  }
  transfer_ = decode();
  if (transfer_.direction == SCST_DATA_BIDI) bidi_length_ = transfer_.bytes;
}

void Command::set_transfer(scst_data_direction direction, uint64_t length) {
  transfer_.direction = direction;
  transfer_.bytes = direction == SCST_DATA_NONE ? 0 : length;
}

bool Command::can_stream() const {
  return !is_internal() && driver_.xfer_data != nullptr && handler_->data_xfer_done != nullptr;
}

bool Command::request_streaming() {
  streamed_ = can_stream();
  return streamed_;
}

bool Command::take_share(MemoryShare& share, Charge& charge, unsigned size) {
  if (!share.try_charge(charge, size)) {
    // Those that fill the share may all be waiting at the gate for this one, and would then never free it.
    const auto will_free = [&](const Command& other) {
      return other.share_ == &share && &other != this && !other.is_at_gate();
    };
    if (is_dormant() || session_.any_command(will_free)) return false;
    share.charge_anyway(charge, size);
  }
  share_ = &share;
  return true;
}

int Command::poll(Holder side, unsigned delay_ms) {
  const auto callback = side == Holder::kHandler ? handler_->poll_cmd : driver_.poll_cmd;
  if (callback == nullptr) return -EINVAL;
  std::atomic<Poll*>& slot = polls_[side == Holder::kHandler ? 1 : 0];
  if (slot == nullptr) {
    Owned<Poll> made = try_make<Poll>(OS_ATOMIC, *this, callback);
    if (!made) return -ENOMEM;
    if (Poll* none = nullptr; slot.compare_exchange_strong(none, made.get())) static_cast<void>(made.release());
  }
  slot.load()->schedule(delay_ms);
  return 0;
}

Holder Command::holder() const {
  switch (state_) {
    case SCST_CMD_STATE_PREPARE_SPACE:
      if (is_at_gate()) return Holder::kOrder;
      if (waits_for_cap_) return Holder::kCap;
      if (waits_for_memory_) return Holder::kMemory;
      return seen_by_handler_ ? Holder::kHandler : Holder::kCore;
    case SCST_CMD_STATE_PREPROCESSING_DONE_CALLED:
    case SCST_CMD_STATE_RDY_TO_XFER:
    case SCST_CMD_STATE_DATA_WAIT:
    case SCST_CMD_STATE_XMIT_RESP:
    case SCST_CMD_STATE_XMIT_WAIT:
      return Holder::kTransport;
    case SCST_CMD_STATE_EXECUTING:
    case SCST_CMD_STATE_REAL_EXECUTING:
      if (const Stream* const stream = stream_; stream != nullptr && stream->is_transferring())
        return Holder::kTransport;
      // Otherwise it waits for commands or a function that it has started.
      return is_executing() || state_ == SCST_CMD_STATE_REAL_EXECUTING ? Holder::kHandler : Holder::kCore;
    case SCST_CMD_STATE_PRE_XMIT_RESP:
      return seen_by_handler_ && !has_executed() ? Holder::kHandler : Holder::kCore;
    default:
      return is_at_gate() ? Holder::kOrder : Holder::kCore;
  }
}

// Holds what the handler parsed against what the initiator announced, and against the limits.
void Command::settle_transfer() {
  transfer_settled_ = true;
  if (info_->has(OpcodeInfo::kWritesMedium) && nexus_->is_read_only()) fail(SCST_SENSE_WRITE_PROTECTED);
  if (transfer_.direction == SCST_DATA_UNKNOWN) fail(SCST_SENSE_INVALID_OPCODE);
  if (transfer_.direction == SCST_DATA_BIDI) settle_bidi_transfer();
  if (transfer_.bytes > (streamed_ ? UINT32_MAX : session_.buffer_source().possible_bytes)) {
    fail_in_cdb(info_->length.offset, -1);
  }
  buffer_length_ = has_failed() ? 0 : transfer_.bytes;

  // An initiator that announced a write expects no Data-In, and the residual tells it what it missed.
  if (transfer_.direction == SCST_DATA_READ && expected_direction_ == SCST_DATA_WRITE) expected_length_ = 0;
  if (expected_direction_ != SCST_DATA_UNKNOWN && buffer_length_ != 0) {
    if (expected_length_ != 0 && expected_direction_ != transfer_.direction) {
      fail(SCST_SENSE_INVALID_FIELD_IN_COMMAND_IU);
    } else if (expected_length_ < buffer_length_ && (streamed_ || takes_data())) {
      buffer_length_ = expected_length_;
      // The blocks that are sent are written, and the residual tells of the rest. Part of a block cannot be.
      length_refused_ = takes_data() && transfer_.blocks != 0 && buffer_length_ % nexus_->device().block_size() != 0;
      length_refused_ |= is_cores();  // nor can part of a parameter list
      if (length_refused_) fail(SCST_SENSE_INVALID_FIELD_IN_COMMAND_IU);
    }
  }
  if (transfer_.direction == SCST_DATA_READ && !streamed_ && !has_failed()) response_length_ = buffer_length_;
}

RARE void Command::settle_bidi_transfer() {
  streamed_ = false;
  if (expected_direction_ != SCST_DATA_BIDI && (transfer_.bytes != 0 || bidi_length_ != 0)) {
    fail(SCST_SENSE_INVALID_FIELD_IN_COMMAND_IU);
  }
  // Both buffers come from one budget.
  const unsigned most = session_.buffer_source().certain_bytes / 2;
  if (transfer_.bytes > most || bidi_length_ > most) fail_in_cdb(info_->length.offset, -1);
  response_length_ = has_failed() ? 0 : bidi_length_;
}

RARE void Command::collect_stream() {
  const Stream::Outcome outcome = stream()->outcome();
  streamed_bytes_ = outcome.moved;
  data_received_ = outcome.moved == buffer_length_;
  if (outcome.sense != SCST_SENSE_NONE) {
    // The transport knows the cause; whatever the handler reported is only its effect.
    status_ = SCST_STATUS_GOOD;
    fail(outcome.sense);
  }
  if (outcome.final_buffer != nullptr && !has_failed()) {
    visible_buffer_ = &outcome.final_buffer->memory;
    response_length_ = outcome.final_buffer->length;
  }
}

void Command::put_data(std::span<const uint8_t> bytes) {
  const bool is_bidi = transfer_.direction == SCST_DATA_BIDI;
  const DataBuffer& buffer = is_bidi ? bidi_buffer_ : buffer_;
  bytes = bytes.first(std::min<uint64_t>(bytes.size(), is_bidi ? bidi_length_ : buffer_length_));
  set_response_length(SgCursor(buffer.sg(), buffer.count()).write(bytes));
}

void Command::set_response_length(size_t length) {
  if (!returns_data() || streamed_) return;
  response_length_ = std::min<uint64_t>(length, transfer_.direction == SCST_DATA_BIDI ? bidi_length_ : buffer_length_);
}

unsigned Command::bytes_to_send() const {
  if (expected_direction_ == SCST_DATA_UNKNOWN) return response_length_;
  if (transfer_.direction == SCST_DATA_BIDI) return std::min(response_length_, expected_bidi_length_);
  return std::min(response_length_, expected_length_ - streamed_bytes_);
}

int64_t Command::bidi_residual() const {
  return int64_t{expected_bidi_length_} - (transfer_.direction == SCST_DATA_BIDI ? response_length_ : 0);
}

unsigned Command::bytes_moved() const {
  if (transfer_.direction == SCST_DATA_READ) return streamed_bytes_ + bytes_to_send();
  return data_received_ ? buffer_length_ : streamed_bytes_;
}

int64_t Command::residual() const {
  if (expected_direction_ == SCST_DATA_UNKNOWN) return 0;
  uint64_t own_length = streamed_bytes_ + (takes_data() ? 0 : response_length_);
  // A buffer that was cut to the expected length, and all used, stands for the CDB's whole transfer.
  const bool used_all = takes_data() ? data_received_ : streamed_ && own_length == buffer_length_;
  if (used_all || length_refused_) own_length = transfer_.bytes;
  if (used_all && takes_data()) own_length -= unused_length_;
  return static_cast<int64_t>(expected_length_) - static_cast<int64_t>(own_length);
}

SenseData* Command::fail_with_status(uint8_t status) {
  if (has_failed() || status == SCST_STATUS_GOOD) return nullptr;
  status_ = status;
  response_length_ = 0;
  return &sense_;
}

RARE SenseData* Command::fail(uint32_t sense) {
  SenseData* const data = fail_with_status(SCST_STATUS_CHECK_CONDITION);
  if (data != nullptr) data->set(sense);
  return data;
}

RARE void Command::fail_in_cdb(unsigned byte, int bit) {
  if (SenseData* const sense = fail(SCST_SENSE_INVALID_FIELD_IN_CDB)) sense->set_field_pointer(true, byte, bit);
}

void Command::fail_in_parameters(unsigned byte, int bit) {
  if (SenseData* const sense = fail(SCST_SENSE_INVALID_FIELD_IN_PARAMETERS)) sense->set_field_pointer(false, byte, bit);
}

uint32_t Command::take_attention(bool only_reset) {
  attention_ = session_.take_attention(*nexus_, only_reset);
  return attention_;
}

bool Command::claim_transport_timeout(uint64_t time_ms) {
  uint64_t since = in_transport_since_ms_;
  return since != 0 && since <= time_ms && in_transport_since_ms_.compare_exchange_strong(since, 0);
}

}  // namespace scst
