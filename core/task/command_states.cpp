// SPDX-License-Identifier: GPL-2.0
// The state machine. Each state is one function, which either names the next or hands the command over. A command
// that has failed or been aborted passes through the same states, which then do nothing.
#include <algorithm>
#include <array>
#include <utility>

#include "core/base/errno.hpp"
#include "core/base/hot_path.hpp"
#include "core/base/log.hpp"
#include "core/scsi/local_commands.hpp"
#include "core/scsi/operations.hpp"
#include "core/task/command.hpp"
#include "core/task/executor.hpp"
#include "core/task/mgmt_command.hpp"
#include "core/task/poll.hpp"
#include "core/task/stream.hpp"
#include "core/task/task_manager.hpp"
#include "core/topology/device.hpp"
#include "core/topology/nexus.hpp"
#include "core/topology/session.hpp"
#include "core/topology/target.hpp"

namespace scst {
namespace {

// Below the 30 seconds after which initiators begin to abort.
constexpr uint64_t kMemoryWaitMs = 20'000;

constexpr bool is_drivers_state(scst_cmd_state state) {
  return state == SCST_CMD_STATE_INIT_WAIT || state == SCST_CMD_STATE_PREPROCESSING_DONE_CALLED ||
         state == SCST_CMD_STATE_DATA_WAIT || state == SCST_CMD_STATE_REAL_EXECUTING ||
         state == SCST_CMD_STATE_XMIT_WAIT;
}

class ServingReclaim : Pinned {
 public:
  explicit ServingReclaim(bool wanted) : changes_(wanted ? os_begin_serving_reclaim() : 0) {}
  ~ServingReclaim() {
    if (changes_ != 0) os_end_serving_reclaim(changes_);
  }

 private:
  const unsigned changes_;
};

}  // namespace

// Ways in

RARE void Command::process(scst_exec_context context) {
  switch (context) {
    case SCST_CONTEXT_TASKLET:
      return executor().run_in_tasklet(*this);
    case SCST_CONTEXT_THREAD:
      bound_for_store_ = false;
      work_.queue(executor().threads());
      return;
    case SCST_CONTEXT_DIRECT:
    case SCST_CONTEXT_DIRECT_ATOMIC:
      atomic_ = context == SCST_CONTEXT_DIRECT_ATOMIC;
      break;
    case SCST_CONTEXT_SAME:
      break;
  }
  may_block_ = false;
  // Keeps the session and the device, and so both drivers' code, until their callbacks have returned.
  const Ref<Command> held(this);
  run_states();
}

void Command::start(bool stop_after_preprocessing, scst_exec_context context) {
  stop_after_preprocessing_ = stop_after_preprocessing;
  set_state(SCST_CMD_STATE_INIT);
  // Here rather than in a state, so that commands enter the task set in the order of the calls.
  if (session_.receive(*this)) process(context);
}

void Command::restart(int status, scst_exec_context context) {
  expect_state(SCST_CMD_STATE_PREPROCESSING_DONE_CALLED);
  follow_transport(status, SCST_CMD_STATE_RDY_TO_XFER);
  process(context);
}

void Command::data_received(int status, scst_exec_context context) {
  expect_state(SCST_CMD_STATE_DATA_WAIT);
  stopwatch_.end_transport();
  time_transport(false);
  session_.target().retries().resource_freed();
  data_received_ = status == SCST_RX_STATUS_SUCCESS;
  follow_transport(status, SCST_CMD_STATE_TGT_PRE_EXEC);
  process(context);
}

void Command::resume(int next_state, scst_exec_context context) {
  // The state to go on with was set before the handler was called.
  if (state_ == SCST_CMD_STATE_PREPARE_SPACE && next_state == SCST_CMD_STATE_PRE_DEV_DONE) skip_execution();
  process(context);
}

void Command::executed(scst_exec_context context) {
  expect_state(SCST_CMD_STATE_REAL_EXECUTING);
  set_state(SCST_CMD_STATE_PRE_DEV_DONE);
  process(context);
}

void Command::response_sent(scst_exec_context context) {
  expect_state(SCST_CMD_STATE_XMIT_WAIT);
  time_transport(false);
  session_.target().retries().resource_freed();
  set_state(SCST_CMD_STATE_FINISHED);
  process(context);
}

RARE void Command::send_to_worker() {
  note_progress();
  set_state(SCST_CMD_STATE_EXECUTING);
  if (!session_.add_to_batch(*this)) workers().submit(*this);
}

void Command::queue_for_store(const WorkQueue& queue) {
  bound_for_store_ = true;
  work_.queue(queue);
}

void Command::retry() {
  const ServingReclaim serving(driver_.is_local);
  process(SCST_CONTEXT_DIRECT);
}

void Command::run_work() {
  const ServingReclaim serving(driver_.is_local);
  if (!bound_for_store_) return process(SCST_CONTEXT_DIRECT);
  const Ref<Command> held(this);
  StoreWorkers& pool = workers();
  atomic_ = false;
  may_block_ = true;
  const bool is_operation = operation_ != nullptr && !operation_ran_;
  if ((is_operation ? run_operation() : execute_in_handler()) == kNext) process(SCST_CONTEXT_DIRECT);
  pool.finished();
}

void Command::operation_done() {
  after_operation();
  process(SCST_CONTEXT_THREAD);
}

RARE void Command::await(Owned<MgmtCommand> function) {
  // It touches no store meanwhile, and so two such commands cannot wait for each other.
  phase_ = Phase::kAfterExecution;
  task_manager().submit(std::move(function));
}

void Command::function_done(bool succeeded) {
  if (!succeeded) fail(SCST_SENSE_UNIT_TIMEOUT);
  queue_cleared_ ? process(SCST_CONTEXT_THREAD) : operation_done();
}

template <typename Visit>
void Command::for_each_poll(Visit visit) {
  for (Poll* const poll : polls_) {
    if (poll != nullptr) visit(*poll);
  }
}

void Command::hasten_abort() {
  if (driver_.on_abort_cmd != nullptr && !is_internal()) driver_.on_abort_cmd(this);
  if (seen_by_handler_ && handler_->on_abort_cmd != nullptr) handler_->on_abort_cmd(this);

  for_each_poll([](Poll& poll) { poll.hasten(); });

  RetryQueue& retries = session_.target().retries();
  if (Stream* const stream = stream_; stream != nullptr && retries.withdraw(*stream)) stream->retry();
  bool withdrawn = session_.withdraw(*this) || retries.withdraw(*this) || session_.control_share().withdraw(*this);
  if (!withdrawn && nexus_when_aborted_ != nullptr) {
    Device& device = nexus_when_aborted_->device();
    TaskSet* const task_set = task_set_;
    withdrawn = (task_set != nullptr && task_set->withdraw(*this)) || nexus_when_aborted_->share().withdraw(*this) ||
                device.serial_workers().withdraw(*this) || (stream() == nullptr && device.workers().withdraw(*this)) ||
                (group_caps_ && (group_caps_->withdraw(*this) || device.caps().withdraw(*this)));
  }
  if (withdrawn) process(SCST_CONTEXT_THREAD);
}

// Moves

// In the order in which most commands meet them, so that going on costs one comparison.
HOT_PATH void Command::run_states() {
  const auto keeps = [this](scst_cmd_state state, Step(Command::*run)()) __attribute__((always_inline)) {
    return state_ != state || (this->*run)() == kNext;
  };
  for (;;) {
    const bool is_ours = keeps(SCST_CMD_STATE_INIT, &Command::admit) && keeps(SCST_CMD_STATE_PARSE, &Command::parse) &&
                         keeps(SCST_CMD_STATE_PREPARE_SPACE, &Command::prepare_space) &&
                         keeps(SCST_CMD_STATE_PREPROCESSING_DONE, &Command::finish_preprocessing) &&
                         keeps(SCST_CMD_STATE_RDY_TO_XFER, &Command::request_data) &&
                         keeps(SCST_CMD_STATE_TGT_PRE_EXEC, &Command::pre_exec) &&
                         keeps(SCST_CMD_STATE_SEND_FOR_EXEC, &Command::pass_gate) &&
                         keeps(SCST_CMD_STATE_LOCAL_EXEC, &Command::execute_in_core) &&
                         keeps(SCST_CMD_STATE_REAL_EXEC, &Command::execute_in_handler) &&
                         keeps(SCST_CMD_STATE_EXECUTING, &Command::leave_workers) &&
                         keeps(SCST_CMD_STATE_PRE_DEV_DONE, &Command::after_execution) &&
                         keeps(SCST_CMD_STATE_MODE_SELECT_CHECKS, &Command::announce_mode_change) &&
                         keeps(SCST_CMD_STATE_DEV_DONE, &Command::dev_done) &&
                         keeps(SCST_CMD_STATE_PRE_XMIT_RESP, &Command::clear_queue) &&
                         keeps(SCST_CMD_STATE_XMIT_RESP, &Command::transmit) &&
                         keeps(SCST_CMD_STATE_FINISHED, &Command::finish);
    if (!is_ours) return;
    if (is_drivers_state(state_)) return os_warn("a command was driven while a driver had it");
  }
}

// It was withdrawn from them.
Command::Step Command::leave_workers() { return go_to(SCST_CMD_STATE_PRE_DEV_DONE); }

Command::Step Command::go_to(scst_cmd_state state) {
  set_state(state);
  return kNext;
}

Command::Step Command::go_on_in_thread() {
  process(SCST_CONTEXT_THREAD);
  return kHandedOver;
}

RARE Command::Step Command::skip_execution() {
  skipped_ = true;
  streamed_ = false;
  if (buffer_.sg() == nullptr || is_internal()) buffer_length_ = response_length_ = 0;
  return go_to(stop_after_preprocessing_ ? SCST_CMD_STATE_PREPROCESSING_DONE : SCST_CMD_STATE_PRE_DEV_DONE);
}

// For the callbacks that may stop a command. scst_cmd_resume() can come before they return, so the next state is set
// first.
Command::Step Command::call_handler(int (*callback)(scst_cmd*), scst_cmd_state next) {
  const scst_cmd_state current = state_;
  set_state(next);
  switch (callback(this)) {
    case SCST_CMD_STATE_STOP:
      return kHandedOver;
    case SCST_CMD_STATE_NEED_THREAD_CTX:
      set_state(current);
      if (current == SCST_CMD_STATE_PREPARE_SPACE) handler_offered_buffer_ = false;
      return go_on_in_thread();
    case SCST_CMD_STATE_PRE_DEV_DONE:
      return next == SCST_CMD_STATE_PREPARE_SPACE ? skip_execution() : kNext;
    default:
      return kNext;
  }
}

void Command::follow_transport(int status, scst_cmd_state on_success) {
  if (status != SCST_RX_STATUS_SUCCESS) {
    fail(SCST_SENSE_INTERNAL_FAILURE);  // unless the driver has given a better reason
    transport_gave_up_ = status == SCST_RX_STATUS_ERROR_FATAL;
  }
  set_state(is_stopped() ? SCST_CMD_STATE_PRE_DEV_DONE : on_success);
}

Command::Step Command::offer_to_transport(int (*callback)(scst_cmd*), bool can_be_atomic,
                                          scst_cmd_state waiting_state) {
  if (atomic_ && !can_be_atomic) return go_on_in_thread();
  time_transport(true);
  const scst_cmd_state current = state_;
  set_state(waiting_state);
  const int result = callback(this);
  if (result == SCST_TGT_RES_SUCCESS) return kHandedOver;

  time_transport(false);
  set_state(current);
  if (result == SCST_TGT_RES_NEED_THREAD_CTX) return go_on_in_thread();
  if (result == SCST_TGT_RES_QUEUE_FULL) {
    debug(SCST_TRACE_RETRY, "waits for room in the transport");
    session_.target().retries().park(*this);
    return kHandedOver;
  }
  if (waiting_state == SCST_CMD_STATE_DATA_WAIT) {
    fail(SCST_SENSE_INTERNAL_FAILURE);
    return go_to(SCST_CMD_STATE_PRE_DEV_DONE);
  }
  delivered_ = false;
  return go_to(SCST_CMD_STATE_FINISHED);
}

// States

Command::Step Command::admit() {
  if (nexus_ == nullptr && !is_answered_without_device(*this)) fail(SCST_SENSE_LUN_NOT_SUPPORTED);
  // Again before execution. Here it saves moving data in vain, and puts a unit attention before the handler's refusals.
  if (!has_failed() && !is_dormant()) check_local_conditions(*this);
  check_cdb();
  if (info_->has(OpcodeInfo::kMayBeCores) && !has_failed()) operation_ = find_operation(*this);
  return is_stopped() ? skip_execution() : go_to(SCST_CMD_STATE_PARSE);
}

// Of a command that the core executes.
bool Command::is_told_to_handler() const {
  switch (cdb_[0]) {
    case opcode::kReserveOut:
      return handler_->pr_cmds_notifications;
    case opcode::kReserve6:
    case opcode::kReserve10:
    case opcode::kRelease6:
    case opcode::kRelease10:
      return handler_->reserve_notifications;
    default:
      return false;
  }
}

Command::Step Command::parse() {
  if (nexus_ == nullptr || (is_cores() && !is_told_to_handler())) {
    parse_by_table();
    return go_to(SCST_CMD_STATE_PREPARE_SPACE);
  }
  if (atomic_ && !handler_->parse_atomic) return go_on_in_thread();
  seen_by_handler_ = true;
  return call_handler(handler_->parse, SCST_CMD_STATE_PREPARE_SPACE);
}

Command::Step Command::prepare_space() {
  if (!transfer_settled_) settle_transfer();
  if (caps_to_pass_ != 0 || waits_for_cap_) [[unlikely]]
    return pass_caps();
  if (is_stopped()) return skip_execution();
  if (streamed_) return create_stream();
  if (transfer_.direction == SCST_DATA_BIDI) return allocate_buffer();
  if (buffer_length_ == 0 || (buffer_deferred_ && !takes_data()) || (is_internal() && buffer_.sg() != nullptr))
    return go_to(SCST_CMD_STATE_PREPROCESSING_DONE);

  if (seen_by_handler_ && handler_->alloc_data_buf != nullptr && !handler_offered_buffer_) {
    if (atomic_ && !handler_->alloc_data_buf_atomic) return go_on_in_thread();
    handler_offered_buffer_ = true;
    return call_handler(handler_->alloc_data_buf, SCST_CMD_STATE_PREPARE_SPACE);
  }
  if (driver_.alloc_data_buf != nullptr && !is_internal() && !driver_offered_buffer_) {
    const int result = driver_.alloc_data_buf(this);
    if (result < 0) return atomic_ ? go_on_in_thread() : refuse_for_memory();
    driver_offered_buffer_ = true;
  }
  return buffer_.sg() == nullptr ? allocate_buffer() : use_buffer();
}

// After parsing, so that a command that is refused costs nothing, and before it has a buffer.
RARE Command::Step Command::pass_caps() {
  while (caps_to_pass_ != 0) {
    Caps& caps = --caps_to_pass_ != 0 ? *group_caps_ : nexus_->device().caps();
    if (caps.are_on() && !is_stopped() && !caps.pass(*this)) return kHandedOver;
  }
  if (waits_for_cap_) stopwatch_.end_wait_for_caps();
  waits_for_cap_ = false;
  return kNext;
}

RARE Command::Step Command::create_stream() {
  stream_ = try_make<Stream>(atomic_ ? OS_ATOMIC : OS_MAY_SLEEP, *this).release();
  if (stream_ != nullptr) return go_to(SCST_CMD_STATE_PREPROCESSING_DONE);
  return atomic_ ? go_on_in_thread() : refuse_for_memory();
}

// A command waits for memory rather than bounce, and in order, so that small ones cannot starve a large one.
Command::Step Command::allocate_buffer() {
  const bool is_control = nexus_ == nullptr || info_->length_kind == OpcodeInfo::Length::kAllocation ||
                          info_->length_kind == OpcodeInfo::Length::kCapacity10 ||
                          (cdb_[0] == opcode::kReserveOut && buffer_length_ <= OS_PAGE_SIZE);
  MemoryShare& share = is_control ? session_.control_share() : nexus_->share();
  if (charge_.bytes == 0) {
    const bool is_next = !share.waiters().is_backed_up() || (waits_for_memory_ && share.waiters().has_turn(*this));
    if (!is_next || !take_share(share, charge_, buffer_length_ + bidi_length_)) return wait_for_share(share);
  }
  BufferBudget& budget = share.budget();
  RetryQueue& waiters = budget.waiters();
  if (!waiters.is_backed_up() || (memory_deadline_ms_ != 0 && waiters.has_turn(*this))) {
    const auto allocate = [&](DataBuffer& buffer, unsigned size) {
      return size != 0 ? buffer.allocate(session_.buffer_source(), budget, size, atomic_ ? OS_ATOMIC : OS_MAY_SLEEP)
                       : 0;
    };
    int result = allocate(buffer_, buffer_length_);
    if (result == 0 && transfer_.direction == SCST_DATA_BIDI) result = allocate(bidi_buffer_, bidi_length_);
    if (result < 0) buffer_.free();
    if (result == 0) return use_buffer();
    if (result == -E2BIG) {
      fail_in_cdb(info_->length.offset, -1);
      return skip_execution();
    }
    if (atomic_) return go_on_in_thread();
  }
  if (memory_deadline_ms_ == 0) memory_deadline_ms_ = os_now_ms() + kMemoryWaitMs;
  if (os_now_ms() >= memory_deadline_ms_) return refuse_for_memory();
  return wait_for_memory(waiters);
}

// This wait has no deadline, since it is for the initiator's own earlier commands.
RARE Command::Step Command::wait_for_share(MemoryShare& share) {
  // A transport has only so much room for the first bursts of writes without buffers, and all LUNs need it.
  if (takes_data() && nexus_ != nullptr && nexus_->device().watch().is_stuck()) {
    fail(SCST_SENSE_NOT_READY);
    return skip_execution();
  }
  // In the queue it could stand before the very command that it waits for.
  if (is_dormant()) return static_cast<TaskSet*>(task_set_)->pass_gate(*this) ? kNext : kHandedOver;
  return wait_for_memory(share.waiters());
}

RARE Command::Step Command::wait_for_memory(RetryQueue& queue) {
  if (!waits_for_memory_) trace(SCST_TRACE_OUT_OF_MEM, "waits for buffer memory");
  waits_for_memory_ = true;
  queue.park(*this);
  return kHandedOver;
}

Command::Step Command::use_buffer() {
  // Whoever reads blocks fills the buffer; any other reply may leave gaps.
  if (transfer_.direction == SCST_DATA_READ && transfer_.blocks == 0) data().clear(buffer_length_);
  if (transfer_.direction == SCST_DATA_BIDI) SgCursor(bidi_buffer_.sg(), bidi_buffer_.count()).clear(bidi_length_);
  return go_to(SCST_CMD_STATE_PREPROCESSING_DONE);
}

RARE Command::Step Command::refuse_for_memory() {
  log(OS_LOG_WARNING, "no memory for %u bytes of data for %s at LUN %u; answering BUSY", buffer_length_,
      session_.initiator_name(), lun_);
  fail_with_status(SCST_STATUS_BUSY);
  return skip_execution();
}

Command::Step Command::finish_preprocessing() {
  if (takes_data()) stopwatch_.start();
  if (!stop_after_preprocessing_) return go_to(SCST_CMD_STATE_RDY_TO_XFER);
  stop_after_preprocessing_ = false;
  set_state(SCST_CMD_STATE_PREPROCESSING_DONE_CALLED);
  driver_.preprocessing_done(this);
  return kHandedOver;
}

Command::Step Command::request_data() {
  if (is_stopped()) return go_to(SCST_CMD_STATE_PRE_DEV_DONE);
  if (!takes_data() || streamed_) return go_to(SCST_CMD_STATE_TGT_PRE_EXEC);
  if (buffer_length_ != 0 && !is_internal()) {
    return offer_to_transport(driver_.rdy_to_xfer, driver_.rdy_to_xfer_atomic, SCST_CMD_STATE_DATA_WAIT);
  }
  data_received_ = true;
  return go_to(SCST_CMD_STATE_TGT_PRE_EXEC);
}

Command::Step Command::pre_exec() {
  if (driver_.pre_exec == nullptr || is_internal()) return go_to(SCST_CMD_STATE_SEND_FOR_EXEC);
  if (atomic_) return go_on_in_thread();
  follow_transport(driver_.pre_exec(this), SCST_CMD_STATE_SEND_FOR_EXEC);
  return kNext;
}

Command::Step Command::pass_gate() {
  set_state(SCST_CMD_STATE_LOCAL_EXEC);
  if (kDebugBuild && is_dormant()) trace(SCST_TRACE_SCSI_SERIALIZING, "waits for older commands, or for a reset");
  TaskSet* const task_set = task_set_;
  return task_set == nullptr || task_set->pass_gate(*this) ? kNext : kHandedOver;
}

Command::Step Command::execute_in_core() {
  if (atomic_) return go_on_in_thread();
  // An abort sets its flag and then looks at the phase, so it either waits for the execution or is seen here.
  phase_ = Phase::kExecuting;
  stopwatch_.start_execution();
  if (parent_ && parent_->is_aborted()) {
    fail(SCST_SENSE_COMMAND_ABORTED);
    return go_to(SCST_CMD_STATE_PRE_DEV_DONE);
  }
  if (is_cores() && !operation_->serialised) return run_operation();
  if (!is_cores()) {
    if (is_aborted() || !check_local_conditions(*this) || answer_locally(*this))
      return go_to(SCST_CMD_STATE_PRE_DEV_DONE);
    if (!handler_->exec_sync && handler_->threads_num <= 0) return go_to(SCST_CMD_STATE_REAL_EXEC);
  }
  send_to_worker();
  return kHandedOver;
}

RARE Command::Step Command::run_operation() {
  if (is_aborted() || !check_local_conditions(*this)) return go_to(SCST_CMD_STATE_PRE_DEV_DONE);
  operation_ran_ = true;
  return operation_->run(*this) == Progress::kPending ? kHandedOver : after_operation();
}

Command::Step Command::after_operation() {
  return go_to(seen_by_handler_ && !has_failed() ? SCST_CMD_STATE_REAL_EXEC : SCST_CMD_STATE_PRE_DEV_DONE);
}

Command::Step Command::execute_in_handler() {
  // A stream may have transfers under way, so only its handler can end it.
  if (is_aborted() && !streamed_) return go_to(SCST_CMD_STATE_PRE_DEV_DONE);
  set_state(SCST_CMD_STATE_REAL_EXECUTING);
  const int result = handler_->exec != nullptr ? handler_->exec(this) : SCST_EXEC_NOT_COMPLETED;
  if (result == SCST_EXEC_COMPLETED) return kHandedOver;
  if (result == SCST_EXEC_WOULD_BLOCK && !may_block_) {
    send_to_worker();
    return kHandedOver;
  }
  fail(result == SCST_EXEC_NOT_COMPLETED ? SCST_SENSE_INVALID_OPCODE : SCST_SENSE_INTERNAL_FAILURE);
  return go_to(SCST_CMD_STATE_PRE_DEV_DONE);
}

Command::Step Command::after_execution() {
  if (stream() != nullptr) collect_stream();
  if (buffer_deferred_ && buffer_.sg() == nullptr) response_length_ = 0;
  if (status_ == SCST_STATUS_CHECK_CONDITION && sense_.bytes().empty()) {
    if (is_executing() && !is_internal() && !is_aborted()) return request_sense();
    sense_.set(SCST_SENSE_INTERNAL_FAILURE);
  }
  const bool changed_modes = (cdb_[0] == opcode::kModeSelect6 || cdb_[0] == opcode::kModeSelect10) && is_executing() &&
                             !has_failed() && buffer_length_ != 0;
  return go_to(changed_modes ? SCST_CMD_STATE_MODE_SELECT_CHECKS : SCST_CMD_STATE_DEV_DONE);
}

// Autosense, for a device that reported CHECK CONDITION without saying why.
RARE Command::Step Command::request_sense() {
  static constexpr std::array<uint8_t, 6> kCdb{opcode::kRequestSense, 0, 0, 0, SCST_SENSE_BUFFERSIZE, 0};
  if (atomic_) return go_on_in_thread();
  sense_.set(SCST_SENSE_INTERNAL_FAILURE);
  set_state(SCST_CMD_STATE_DEV_DONE);
  return run_internally(*this, *this, *nexus_, kCdb, nullptr) ? kHandedOver : kNext;
}

void Command::internal_command_done(Command& sense_request) {
  std::array<uint8_t, SCST_SENSE_BUFFERSIZE> room;
  const std::span<uint8_t> bytes = std::span(room).first(std::min<size_t>(sense_request.response_length_, room.size()));
  if (sense_request.data().read(bytes) != 0) sense_.copy(bytes);
  process(SCST_CONTEXT_THREAD);
}

Command::Step Command::announce_mode_change() {
  if (atomic_) return go_on_in_thread();
  nexus_->device().announce(SCST_SENSE_MODE_PARAMETERS_CHANGED, session_.id());
  return go_to(SCST_CMD_STATE_DEV_DONE);
}

Command::Step Command::dev_done() {
  if (!seen_by_handler_ || handler_->dev_done == nullptr) return go_to(SCST_CMD_STATE_PRE_XMIT_RESP);
  if (atomic_ && !handler_->dev_done_atomic) return go_on_in_thread();
  return call_handler(handler_->dev_done, SCST_CMD_STATE_PRE_XMIT_RESP);
}

// SPC-4 7.5.8, QERR. The command keeps its place meanwhile, so that none that is ordered after it can start.
Command::Step Command::clear_queue() {
  if (status_ != SCST_STATUS_CHECK_CONDITION || task_set_ == nullptr || queue_cleared_ || is_aborted() ||
      nexus_->device().control().qerr == 0) {
    return end_task();
  }
  if (atomic_) return go_on_in_thread();
  queue_cleared_ = true;
  Owned<MgmtCommand> function = try_make<MgmtCommand>(OS_MAY_SLEEP, *this, MgmtCommand::kQueueError);
  if (!function) return end_task();
  await(std::move(function));
  return kHandedOver;
}

Command::Step Command::end_task() {
  if (TaskSet* const task_set = task_set_) task_set->leave(*this);
  stopwatch_.end_task();
  phase_ = Phase::kAfterExecution;
  if (transfer_.direction == SCST_DATA_BIDI) visible_buffer_ = &bidi_buffer_;
  if (is_aborted()) {
    // It may not have run, so its buffer may hold old data and its status mean nothing. A driver that overlooks the
    // abort must still send neither.
    status_ = SCST_STATUS_GOOD;
    sense_.copy({});
    const uint32_t ending = abort_ending_;
    if (ending == kTaskAborted) fail_with_status(SCST_STATUS_TASK_ABORTED);
    fail(ending != kWithoutStatus ? ending : uint32_t{SCST_SENSE_COMMAND_ABORTED});
    debug(SCST_TRACE_MGMT_DBG, "ends, aborted");
    delivered_ = false;
    task_manager().poke();
  }
  if (is_internal()) return report_to_owner();
  if (has_failed() && nexus_ != nullptr && nexus_->device().control().d_sense && !sense_.must_stay_fixed()) {
    sense_.make_descriptors();
  }
  if (!transport_gave_up_) return go_to(SCST_CMD_STATE_XMIT_RESP);
  delivered_ = false;
  return go_to(SCST_CMD_STATE_FINISHED);
}

Command::Step Command::report_to_owner() {
  if (atomic_) return go_on_in_thread();
  owner_->internal_command_done(*this);
  return go_to(SCST_CMD_STATE_FINISHED);
}

Command::Step Command::transmit() {
  return offer_to_transport(driver_.xmit_response, driver_.xmit_response_atomic, SCST_CMD_STATE_XMIT_WAIT);
}

Command::Step Command::finish() {
  if (!kPerfBuild && (trace_levels() & (SCST_TRACE_SCSI | SCST_TRACE_MINOR)) != 0) [[unlikely]]
    trace_result();
  for_each_poll([](Poll& poll) { poll.cancel(); });
  if (attention_ != SCST_SENSE_NONE && !delivered_) session_.raise_attention(*nexus_, attention_);
  stopwatch_.end_transport();
  session_.retire(*this);
  if (is_aborted()) task_manager().poke();
  put();
  return kHandedOver;
}

}  // namespace scst
