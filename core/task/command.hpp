// SPDX-License-Identifier: GPL-2.0
// A SCSI command. command.cpp has its data, and command_states.cpp its way through the core.
//
// One party at a time drives a command: a caller of process(), a queue of the core's, the transport or the handler.
// Plain members are that party's, and need no lock. Handing the command over is the last thing done with it, since it
// may finish at once. The atomic members are also read by task management, which holds a reference meanwhile.
#pragma once

#include <scst/scst.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cstdint>
#include <span>
#include <type_traits>

#include "core/base/list.hpp"
#include "core/base/ref.hpp"
#include "core/base/relaxed.hpp"
#include "core/base/sg_cursor.hpp"
#include "core/base/work.hpp"
#include "core/qos/caps.hpp"
#include "core/scsi/opcodes.hpp"
#include "core/scsi/sense.hpp"
#include "core/statistics/stopwatch.hpp"
#include "core/task/buffers.hpp"
#include "core/task/sighting.hpp"
#include "core/task/task_set.hpp"
#include "core/task/waiter.hpp"
#include "core/trace/trace.hpp"

struct scst_cmd {};

namespace scst {

class Command;
class LunHandle;
class MgmtCommand;
class Nexus;
class Poll;
class Session;
class StoreWorkers;
class Stream;
struct Operation;
struct InSession;
struct BeingAborted;

// Whoever has the core run a command of its own.
class CommandOwner {
 public:
  // In a thread. The command is freed afterwards.
  virtual void internal_command_done(Command& cmd) = 0;

 protected:
  ~CommandOwner() = default;
};

class Command final : public scst_cmd,
                      public Waiter,
                      public CommandOwner,
                      public RefCounted<Command>,
                      public TaskSetEntry,
                      public Link<InSession>,
                      public Link<BeingAborted> {
 public:
  // Null without memory, or for a CDB of impossible length. The transport's private space follows the object.
  static Command* create(Session& session, unsigned lun, std::span<const uint8_t> cdb, os_alloc_mode mode);
  void on_last_put();
  // Runs a command for the core itself, with `buffer` if that is not null. It is ordered against no other. Task
  // management covers it, also through `parent`, and waits for it instead of the parent. False without memory. Sleeps.
  [[nodiscard]] static bool run_internally(Command& parent, CommandOwner& owner, Nexus& nexus,
                                           std::span<const uint8_t> cdb, const DataBuffer* buffer);

  // What it is
  Session& session() const { return session_; }
  Nexus* nexus() const { return nexus_; }  // null at a LUN without a device
  const scst_tgt_template& driver() const { return driver_; }
  const scst_dev_type& handler() const { return *handler_; }
  unsigned lun() const { return lun_; }
  Cdb cdb() const { return cdb_; }
  std::span<const uint8_t> whole_cdb() const { return {long_cdb_ ? long_cdb_.get() : cdb_.data(), cdb_length_}; }
  const OpcodeInfo& opcode_info() const { return *info_; }
  int device_type() const { return handler_ != nullptr ? handler_->type : device_type::kDisk; }
  uint16_t exemptions() const { return exemptions_of(cdb_, device_type()); }
  scst_cmd_queue_type queue_type() const { return queue_type_; }
  // Its device takes every command as ORDERED.
  bool keeps_order() const { return keeps_order_; }
  uint64_t tag() const { return tag_; }
  uint64_t arrival() const { return arrival_; }
  // Made by the core, and unknown to the transport.
  bool is_internal() const { return owner_ != nullptr; }
  const Command* parent() const { return parent_.get(); }
  bool is_cores() const { return operation_ != nullptr; }
  const LunHandle* lun_handle() const { return lun_handle_; }

  void set_tag(uint64_t tag) { tag_ = tag; }
  void set_queue_type(scst_cmd_queue_type type) { queue_type_ = type; }
  void set_expected(scst_data_direction direction, unsigned length);
  // For the session, under its lock.
  void set_arrival(uint64_t arrival) { arrival_ = arrival; }
  void bind(Nexus& nexus, LunHandle* handle);
  void enter(TaskSet& task_set);
  // With bind(), if its group or its device has a cap.
  void subject_to_caps(GroupCaps& group_caps);

  // Its data
  Transfer decode() const;
  void parse_by_table();
  // The handler brings the buffer of this read when it has executed it.
  void defer_buffer() { buffer_deferred_ = true; }
  void set_transfer(scst_data_direction direction, uint64_t length);
  void set_bidi_length(uint64_t length) { bidi_length_ = length; }
  void set_expected_bidi_length(unsigned length) { expected_bidi_length_ = length; }
  int64_t expected_length() const { return expected_direction_ != SCST_DATA_UNKNOWN ? int64_t{expected_length_} : -1; }
  scst_data_direction expected_direction() const { return expected_direction_; }
  unsigned expected_bidi_length() const { return expected_bidi_length_; }
  const DataBuffer& bidi_buffer() const { return bidi_buffer_; }
  int64_t bidi_residual() const;
  bool can_stream() const;
  bool request_streaming();
  // For a buffer of its stream. False if it must wait for the other commands of its nexus to free theirs.
  [[nodiscard]] bool take_share(MemoryShare& share, Charge& charge, unsigned size);
  // When its stream has no buffer left.
  void leave_share() { share_ = nullptr; }
  scst_data_direction direction() const { return transfer_.direction; }
  const Transfer& transfer() const { return transfer_; }
  unsigned buffer_length() const { return buffer_length_; }
  DataBuffer& buffer() { return buffer_; }
  // The buffer that the transport sees.
  DataBuffer& visible_buffer() const { return *visible_buffer_; }
  SgCursor data() const { return {buffer_.sg(), buffer_.count()}; }
  bool is_streamed() const { return streamed_; }
  Stream* stream() const { return stream_; }
  void put_data(std::span<const uint8_t> bytes);
  void set_response_length(size_t length);
  void set_unused_length(unsigned length) { unused_length_ = std::min(length, buffer_length_); }
  unsigned response_length() const { return response_length_; }
  unsigned response_offset() const { return streamed_bytes_; }
  unsigned bytes_to_send() const;
  unsigned bytes_moved() const;
  int64_t residual() const;

  // Its result. The first failure stands; these return the sense to add to, if this was it.
  uint8_t status() const { return status_; }
  bool has_failed() const { return status_ != SCST_STATUS_GOOD; }
  const SenseData& sense() const { return sense_; }
  SenseData* fail_with_status(uint8_t status);
  SenseData* fail(uint32_t sense);
  void fail_in_cdb(unsigned byte, int bit);
  void fail_in_parameters(unsigned byte, int bit);
  template <typename Field>
  void fail_in_cdb(Field /*field*/) {
    fail_in_cdb(Field::kOffset, Field::kHighBit);
  }
  // `base` is where the field's descriptor starts.
  template <typename Field>
  requires std::is_class_v<Field>
  void fail_in_parameters(Field /*field*/, size_t base = 0) {
    fail_in_parameters(static_cast<unsigned>(base + Field::kOffset), Field::kHighBit);
  }
  // Takes the next unit attention, which is raised again unless the response is delivered.
  uint32_t take_attention(bool only_reset = false);
  bool is_delivered() const { return delivered_; }
  void set_delivered(bool delivered) { delivered_ = delivered; }

  // Handing it over
  void process(scst_exec_context context);
  void start(bool stop_after_preprocessing, scst_exec_context context);
  void restart(int status, scst_exec_context context);
  void data_received(int status, scst_exec_context context);
  void resume(int next_state, scst_exec_context context);
  void executed(scst_exec_context context);
  void response_sent(scst_exec_context context);
  void send_to_worker();
  StoreWorkers& workers() const;
  // For an operation of the core's that was pending.
  void operation_done();
  // Stops until the function has aborted what it covers, and the stores have let go of that.
  void await(Owned<MgmtCommand> function);
  void function_done(bool succeeded);
  // `side` is the transport or the handler. Returns as scst_cmd_poll_handler() does.
  [[nodiscard]] int poll(Holder side, unsigned delay_ms);
  void internal_command_done(Command& sense_request) override;
  void queue_for_store(const WorkQueue& queue);
  void retry() override;
  bool is_atomic() const { return atomic_; }
  bool may_block() const { return may_block_; }

  // Aborting it
  bool is_aborted() const override { return aborted_; }
  // Under the session's lock. False if it was aborted already. `ending` is its sense, or one of these.
  static constexpr uint32_t kWithoutStatus = SCST_SENSE_NONE;
  static constexpr uint32_t kTaskAborted = ~0U;
  bool mark_aborted(uint32_t ending);
  bool ends_without_status() const { return is_aborted() && abort_ending_ == kWithoutStatus; }
  // Then, with no lock held: tells both drivers, and takes the command out of the core's queues.
  void hasten_abort();
  // Once this is false for an aborted command, nothing of it can reach the store any more.
  bool is_executing() const { return phase_ == Phase::kExecuting; }
  bool has_executed() const { return phase_ == Phase::kAfterExecution; }
  // True once for each stay in the transport that began before `time_ms`.
  bool claim_transport_timeout(uint64_t time_ms);
  void time_transport(bool has_it) {
    if (driver_.on_hw_pending_cmd_timeout != nullptr) in_transport_since_ms_ = has_it ? os_now_ms() | 1 : 0;
  }

  // Watching it, under the session's lock. It may be moving on meanwhile.

  Holder holder() const;
  uint8_t progress() const { return progress_; }
  void note_progress() { progress_ = progress_ + 1; }
  unsigned timeout() const { return timeout_seconds_; }
  void set_timeout(unsigned seconds) { timeout_seconds_ = seconds; }
  bool is_overdue() const { return overdue_; }
  void set_overdue(bool overdue) { overdue_ = overdue; }
  // Task management has stopped waiting for it.
  bool abort_has_expired() const { return abort_expired_; }
  void expire_abort() { abort_expired_ = true; }
  Sighting sighting;

  const Stopwatch& stopwatch() const { return stopwatch_; }
  bool waits_for_cap() const { return waits_for_cap_; }
  void begin_waiting_for_cap();
  uint64_t bytes_owed;  // to the caps that it is at, which set it

  uint32_t trace_levels() const {
    return levels_in(core_trace_level) | levels_in(driver_.trace_level) |
           (handler_ != nullptr ? levels_in(handler_->trace_level) : 0);
  }

  // The drivers' own
  uint8_t priority = 0;
  bool port_is_loaded = false;
  uint64_t lun_serial = 0;
  void* tgt_priv = nullptr;
  void* dh_priv = nullptr;
  void* tgt_space() { return this + 1; }
  void* dh_scratch() { return dh_scratch_.data(); }

 private:
  enum class Phase : uint8_t { kBeforeExecution, kExecuting, kAfterExecution };
  // Whether process() goes on. After kHandedOver the command is another party's.
  enum Step : uint8_t { kHandedOver, kNext };

  Command(Session& session, unsigned lun, std::span<const uint8_t> cdb);
  ~Command() = default;

  void set_state(scst_cmd_state state) {
    state_ = state;
    if (kDebugBuild || tracepoints_are_on()) [[unlikely]]
      trace_state();
  }
  // For a call by which a driver hands the command back.
  void expect_state(scst_cmd_state state) const {
    if (kDebugBuild && state_ != state) os_warn("a driver gave back a command that it did not have");
  }
  // command_trace.cpp
  void trace_state() const;
  void trace_result() const;
  void trace(uint32_t level, const char* what) const;
  void debug(uint32_t level, const char* what) const {
    if (kDebugBuild) trace(level, what);
  }

  void run_states();
  Step go_to(scst_cmd_state state);
  Step go_on_in_thread();
  Step skip_execution();
  Step call_handler(int (*callback)(scst_cmd*), scst_cmd_state next);
  void follow_transport(int status, scst_cmd_state on_success);
  Step offer_to_transport(int (*callback)(scst_cmd*), bool can_be_atomic, scst_cmd_state waiting_state);

  Step admit();
  Step parse();
  Step prepare_space();
  Step pass_caps();
  Step create_stream();
  Step allocate_buffer();
  Step wait_for_share(MemoryShare& share);
  Step wait_for_memory(RetryQueue& queue);
  Step use_buffer();
  Step refuse_for_memory();
  Step finish_preprocessing();
  Step request_data();
  Step pre_exec();
  Step pass_gate();
  Step execute_in_core();
  Step execute_in_handler();
  Step leave_workers();
  Step after_execution();
  Step request_sense();
  Step run_operation();
  Step after_operation();
  Step report_to_owner();
  Step announce_mode_change();
  Step dev_done();
  Step clear_queue();
  Step end_task();
  Step transmit();
  Step finish();

  bool is_told_to_handler() const;
  void check_cdb();
  void settle_transfer();
  void settle_bidi_transfer();
  void collect_stream();
  // Whether it has a Data-In, of whatever length.
  bool returns_data() const { return (transfer_.direction & SCST_DATA_READ) != 0; }
  bool takes_data() const { return (transfer_.direction & SCST_DATA_WRITE) != 0; }
  // Whether it will not be executed.
  bool is_stopped() const { return has_failed() || skipped_ || is_aborted(); }
  template <typename Visit>
  void for_each_poll(Visit visit);
  void run_work();

  Session& session_;
  const scst_tgt_template& driver_;
  const OpcodeInfo* info_;               // a disk's, until it is bound
  Nexus* nexus_ = nullptr;               // holds a reference
  Nexus* nexus_when_aborted_ = nullptr;  // the aborter's: a held command may be bound at any moment
  LunHandle* lun_handle_ = nullptr;      // holds a reference
  const scst_dev_type* handler_ = nullptr;
  const Operation* operation_ = nullptr;  // if the core executes it
  CommandOwner* owner_ = nullptr;
  Ref<Command> parent_;
  std::atomic<TaskSet*> task_set_{nullptr};  // a device may change its kind while commands are in the old one
  uint64_t tag_ = 0;
  uint64_t arrival_ = 0;
  std::array<uint8_t, 16> cdb_{};
  Owned<uint8_t> long_cdb_;
  unsigned cdb_length_;
  unsigned lun_;
  scst_cmd_queue_type queue_type_ = SCST_CMD_QUEUE_SIMPLE;
  Relaxed<scst_cmd_state> state_{SCST_CMD_STATE_INIT_WAIT};

  scst_data_direction expected_direction_ = SCST_DATA_UNKNOWN;
  unsigned expected_length_ = 0;
  Transfer transfer_{SCST_DATA_UNKNOWN};
  unsigned buffer_length_ = 0;
  unsigned response_length_ = 0;
  unsigned streamed_bytes_ = 0;
  unsigned unused_length_ = 0;
  uint32_t attention_ = SCST_SENSE_NONE;
  unsigned expected_bidi_length_ = 0;
  uint64_t bidi_length_ = 0;
  DataBuffer buffer_;
  DataBuffer bidi_buffer_;
  DataBuffer* visible_buffer_ = &buffer_;
  std::atomic<Stream*> stream_{nullptr};       // owned
  std::array<std::atomic<Poll*>, 2> polls_{};  // owned; the transport's and the handler's
  Relaxed<MemoryShare*> share_;                // once it has memory
  Charge charge_;                              // for its own buffers, not its stream's
  uint64_t memory_deadline_ms_ = 0;
  Ref<GroupCaps> group_caps_;  // null unless it is subject to caps
  Stopwatch stopwatch_;
  std::atomic<uint64_t> in_transport_since_ms_{0};

  uint8_t status_ = SCST_STATUS_GOOD;
  uint8_t caps_to_pass_ = 0;  // the group's, and then the device's
  bool keeps_order_ = false;
  bool atomic_ = true;
  bool may_block_ = false;
  bool bound_for_store_ = false;  // which of its two jobs work_ has
  bool stop_after_preprocessing_ = false;
  bool transfer_settled_ = false;
  bool handler_offered_buffer_ = false;  // each driver is asked once, however often allocation is tried
  bool driver_offered_buffer_ = false;
  bool buffer_deferred_ = false;
  bool streamed_ = false;
  bool data_received_ = false;
  bool length_refused_ = false;
  bool skipped_ = false;
  bool operation_ran_ = false;
  bool queue_cleared_ = false;
  bool transport_gave_up_ = false;
  bool delivered_ = true;
  std::atomic<bool> seen_by_handler_{false};
  std::atomic<bool> aborted_{false};
  std::atomic<uint32_t> abort_ending_{kWithoutStatus};
  Relaxed<unsigned> timeout_seconds_;
  Relaxed<bool> abort_expired_;
  Relaxed<bool> overdue_;
  Relaxed<bool> waits_for_memory_;
  Relaxed<bool> waits_for_cap_;
  Relaxed<uint8_t> progress_;
  std::atomic<Phase> phase_{Phase::kBeforeExecution};

  Work work_{this, calls<&Command::run_work>};
  SenseData sense_;
  alignas(8) std::array<uint8_t, SCST_DH_SCRATCH_SIZE> dh_scratch_;
};

}  // namespace scst
