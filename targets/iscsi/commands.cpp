// SPDX-License-Identifier: GPL-2.0
#include "targets/iscsi/commands.hpp"

#include <algorithm>

#include "core/base/hot_path.hpp"
#include "targets/iscsi/additional_headers.hpp"

namespace scst::iscsi {
namespace {

// Sense is not the way to say this, so it stands for the status BUSY.
constexpr uint32_t kNoMemory = ~0U;

constexpr std::array<scst_cmd_queue_type, 5> kQueueTypes{SCST_CMD_QUEUE_UNTAGGED, SCST_CMD_QUEUE_SIMPLE,
                                                         SCST_CMD_QUEUE_ORDERED, SCST_CMD_QUEUE_HEAD_OF_QUEUE,
                                                         SCST_CMD_QUEUE_ACA};

scst_data_direction direction_of(const Task& task) {
  if (task.writes) return task.reads ? SCST_DATA_BIDI : SCST_DATA_WRITE;
  return task.reads ? SCST_DATA_READ : SCST_DATA_NONE;
}

}  // namespace

// The way in

RARE void Commands::answer_busy() {
  if (!load(channel_.request(), bhs::kImmediate)) channel_.window().release();
  Owned<ControlPdu> pdu = channel_.make_reply(opcode::kResponse);
  if (pdu) store(pdu->header, response::kStatus, SCST_STATUS_BUSY);
  channel_.send(std::move(pdu));
}

Task* Commands::create_task(scst_session* session) {
  const Header& header = channel_.request();
  const uint8_t attribute = load(header, command::kAttribute);
  AdditionalHeaders additional;
  if (load(header, bhs::kTaskTag) == kNoTag || attribute >= kQueueTypes.size() ||
      !additional.parse(channel_.receiver().additional_headers()) ||
      (!load(header, command::kWrite) && channel_.receiver().data_length() != 0)) {
    channel_.reject_and_close(reject::kInvalidField, "malformed SCSI Command PDU");
    return nullptr;
  }
  const bool immediate = load(header, bhs::kImmediate);
  if (immediate && !responder_.has_immediate_place()) {
    channel_.reject(reject::kTooManyImmediate);
    return nullptr;
  }
  scst_cmd* cmd = additional.create_command(session, header);
  if (cmd == nullptr) {
    answer_busy();
    return nullptr;
  }
  if (immediate) responder_.take_immediate_place();
  Task* task = ::new (scst_cmd_get_tgt_space(cmd)) Task(cmd, header);
  all_.push_back(*task);
  ++count_;
  scst_cmd_set_tag(cmd, task->tag);
  scst_cmd_set_queue_type(cmd, kQueueTypes[attribute]);
  scst_cmd_set_expected(cmd, direction_of(*task), task->expected_length);
  if (task->is_bidirectional()) scst_cmd_set_expected_bidi_len(cmd, additional.read_length());
  return task;
}

HOT_PATH size_t Commands::begin_command(scst_session* session) {
  Task* task = create_task(session);
  if (task == nullptr) return 0;
  if (task->writes) {
    begin_write(*task);
    return 0;
  }
  scst_cmd_init_done(task->cmd, SCST_CONTEXT_DIRECT);
  // The CDB may ask for more than the PDU admits to. A task that is answered already is ours again.
  if (answered_.back() == task) return std::max(task->expected_length, scst_cmd_get_bufflen(task->cmd));
  if (scst_cmd_waits_for_cap(task->cmd)) leave_window(*task);
  return task->expected_length;
}

// So that a LUN that is slow or capped keeps no other out.
void Commands::leave_window(Task& task) {
  if (task.place == Task::kWindow && (!task.staged || staged_bytes_ <= kMostStagedBytes)) responder_.vacate(task);
}

RARE void Commands::begin_write(Task& task) {
  const bool keep = task.out.begin_command(settings_, task.expected_length, channel_.receiver().data_length(),
                                           load(channel_.request(), bhs::kFinal));
  task.stage = Task::kPreparing;
  waiting_.push_back(task);
  starting_ = &task;
  scst_cmd_init_stage1_done(task.cmd, SCST_CONTEXT_DIRECT);
  if (std::exchange(starting_, nullptr) == nullptr) on_prepared(task);
  if (keep && (task.stage == Task::kPreparing || task.streamed)) stage_first_burst(task);
  if (task.stage == Task::kPreparing && scst_cmd_waits_for_cap(task.cmd)) leave_window(task);
  receive(task, !task.out.failed());
}

void Commands::stage_first_burst(Task& task) {
  const uint32_t length = task.out.sequence_end();
  if (length == 0) return;
  task.staged.reset(static_cast<uint8_t*>(os_alloc(length, OS_MAY_SLEEP)));
  if (!task.staged) return task.out.fail(kNoMemory);
  task.staged_length = length;
  staged_bytes_ += length;
}

void Commands::free_staged(Task& task) {
  task.staged.reset();
  staged_bytes_ -= std::exchange(task.staged_length, 0);
}

// Points the receiver at the place for the current PDU's data. Data beyond the command's own length has none.
void Commands::receive(Task& task, bool keep) {
  receiving_ = &task;
  if (!keep) return;
  const uint32_t offset = task.out.received();
  if (task.staged && task.out.in_first_burst()) {
    channel_.receiver().set_sink(Sink(std::span(task.staged.get(), task.staged_length).subspan(offset)));
  } else if (offset < task.out.wanted()) {
    channel_.receiver().set_sink(Sink(task.cursor, task.out.wanted() - offset));
  }
}

// Unsolicited data is for the newest task, and solicited data usually for the oldest.
Task* Commands::find_waiting(uint32_t tag) const {
  if (Task* newest = waiting_.back(); newest != nullptr && newest->tag == tag) return newest;
  for (Task& task : waiting_) {
    if (task.tag == tag) return &task;
  }
  return nullptr;
}

// Data for no task is dropped in silence: it may have been on its way when its command was aborted.
void Commands::begin_data_out() {
  const Header& header = channel_.request();
  if (Task* task = find_waiting(load(header, bhs::kTaskTag))) receive(*task, task->out.begin_pdu(header));
}

void Commands::end_write_data(bool intact) {
  Task& task = *std::exchange(receiving_, nullptr);
  if (!intact) task.out.fail(SCST_SENSE_PROTOCOL_CRC_ERROR);
  // RspTimeout runs for a whole sequence, so that a trickle of PDUs cannot keep a buffer for ever.
  if (task.out.end_pdu(settings_, channel_.receiver().data_length(), load(channel_.request(), bhs::kFinal))) {
    task.unchanged_since_ms = 0;
  }
  advance(task);
}

// A write's progress

void Commands::on_prepared(Task& task) {
  scst_cmd* cmd = task.cmd;
  task.stage = Task::kReceiving;
  const scst_data_direction direction = scst_cmd_get_data_direction(cmd);
  if (direction != SCST_DATA_WRITE && direction != SCST_DATA_BIDI) return;
  if (scatterlist* sg = scst_cmd_get_sg(cmd)) {
    task.cursor = SgCursor(sg, scst_cmd_get_sg_cnt(cmd));
    task.out.want(scst_cmd_get_bufflen(cmd));
  } else {
    task.streamed = scst_cmd_is_streamed(cmd);
  }
}

// Asks for more data if it may, and returns whether any is still to come.
bool Commands::wait_for_data(Task& task) {
  const bool incomplete = task.out.incomplete();
  if (incomplete != WaitingList::is_linked(task)) task.unchanged_since_ms = 0;
  if (incomplete) {
    if (!WaitingList::is_linked(task)) waiting_.push_back(task);
    if (task.out.can_request(settings_)) responder_.request_data(task);
  } else if (WaitingList::is_linked(task)) {
    waiting_.remove(task);
    // Only a task that we may ask data for can be queued for it. Any other may be in the inbox by now.
    if (task.stage == Task::kReceiving || task.under_way) responder_.withdraw(task);
  }
  return incomplete;
}

// Takes a write as far as its data allows.
void Commands::advance(Task& task) {
  if (&task == receiving_) return;
  if (task.stage == Task::kReceiving && task.staged && !task.streamed && !task.out.in_first_burst()) {
    task.cursor.write({task.staged.get(), std::min(task.out.received(), task.out.wanted())});
    free_staged(task);
  }
  if (wait_for_data(task)) return;
  if (task.stage == Task::kReceiving) {
    restart(task);
  } else if (task.stage == Task::kExecuting) {
    fill_transfers(task);
  }
}

void Commands::restart(Task& task) {
  int status = SCST_PREPROCESS_STATUS_SUCCESS;
  if (task.out.failed()) {
    status = SCST_PREPROCESS_STATUS_ERROR_SENSE_SET;
    if (task.out.sense() == kNoMemory) {
      scst_set_cmd_error_status(task.cmd, SCST_STATUS_BUSY);
    } else {
      scst_set_cmd_error(task.cmd, task.out.sense());
    }
  }
  task.stage = Task::kExecuting;
  scst_restart_cmd(task.cmd, status, SCST_CONTEXT_DIRECT);
}

// The buffers of a streamed write are filled one at a time.
void Commands::fill_transfers(Task& task) {
  while (Transfer* transfer = task.transfers.front()) {
    scst_data_buf* buffer = transfer->buffer;
    if (!std::exchange(task.under_way, true)) {
      const uint32_t start = scst_data_buf_get_offset(buffer);
      const uint32_t end = start + scst_data_buf_get_length(buffer);
      task.cursor = SgCursor(scst_data_buf_get_sg(buffer), scst_data_buf_get_sg_cnt(buffer));
      task.out.want(end);
      // Nothing is asked for until the staged burst is used up, so until then it is all that has been received.
      if (task.staged) task.cursor.write({task.staged.get() + start, std::min(end, task.out.received()) - start});
      if (end >= task.out.received()) free_staged(task);
      if (wait_for_data(task)) return;
    }
    task.under_way = false;
    task.transfers.remove(*transfer);
    if (task.out.failed()) scst_data_buf_set_error(buffer, task.out.sense());
    scst_data_xfer_done(buffer, task.out.failed() ? SCST_RX_STATUS_ERROR_SENSE_SET : SCST_RX_STATUS_SUCCESS);
  }
}

void Commands::stop_data(Task& task) {
  task.out.abandon();
  if (&task != receiving_) return;
  receiving_ = nullptr;
  channel_.receiver().set_sink({});
}

void Commands::stop_aborted() {
  for (Task& task : waiting_) {
    if (!is_unwanted(task)) continue;
    stop_data(task);
    advance(task);
  }
}

void Commands::stop_all_data() {
  stopping_ = true;
  stop_aborted();
}

// What the core hands over

void Commands::take(Inbox::Mail& mail) {
  while (Task* task = mail.prepared.pop_front()) {
    on_prepared(*task);
    if (is_unwanted(*task)) stop_data(*task);
    advance(*task);
  }
  while (Transfer* transfer = mail.transfers.pop_front()) on_transfer(*transfer);
  while (Task* task = mail.answered.pop_front()) {
    ++count_;
    on_answered(*task);
  }
}

void Commands::on_transfer(Transfer& transfer) {
  Task& task = Task::of(transfer);
  if (task.writes) {
    task.transfers.push_back(transfer);
    if (is_unwanted(task)) stop_data(task);
    advance(task);
  } else if (abandoned_ || scst_cmd_aborted(task.cmd)) {
    scst_data_xfer_done(transfer.buffer, SCST_RX_STATUS_ERROR);
  } else {
    task.streamed = true;
    ++task.unsent_buffers;
    task.unchanged_since_ms = 0;
    task.transfers.push_back(transfer);
    responder_.respond(task);
  }
}

void Commands::on_answered(Task& task) {
  task.stage = Task::kResponding;
  const bool aborted = scst_cmd_aborted_on_xmit(task.cmd);
  if (!aborted && !abandoned_) return responder_.respond(task);
  scst_set_delivery_status(task.cmd, aborted ? SCST_CMD_DELIVERY_ABORTED : SCST_CMD_DELIVERY_FAILED);
  finished_.push_back(task);
}

// The way out

void Commands::give_back_finished() {
  while (Task* task = finished_.pop_front()) {
    scst_cmd* cmd = task->cmd;
    responder_.vacate(*task);
    all_.remove(*task);
    if (task->staged) free_staged(*task);
    scst_tgt_cmd_done(cmd, SCST_CONTEXT_DIRECT);
  }
}

HOT_PATH void Commands::settle() {
  while (Task* task = answered_.pop_front()) on_answered(*task);
  give_back_finished();
}

void Commands::batch_sent() {
  TaskQueue sent;
  responder_.end_batch(true, sent);
  if (!task_management_.empty()) {
    for (const Task& task : sent) task_management_.note_answered(task.tag);
  }
  finished_.splice_back(sent);
  give_back_finished();
}

void Commands::abandon() {
  abandoned_ = true;
  stop_aborted();
  responder_.abandon(finished_);
  settle();
}

// Time

bool Commands::is_sending_aborted() const {
  for (const Task& task : all_) {
    const bool ours = task.stage == Task::kResponding || task.unsent_buffers != 0;
    if (ours && scst_cmd_aborted(task.cmd)) return true;
  }
  return false;
}

void Commands::tick(uint64_t now_ms) {
  for (Task& task : all_) {
    if (task.unchanged_since_ms == 0) task.unchanged_since_ms = now_ms;
    const uint64_t age_ms = now_ms - task.unchanged_since_ms;
    if (WaitingList::is_linked(task)) {
      if (age_ms >= settings_[kRspTimeout] * 1000) return channel_.drop("a write's data has not come in RspTimeout");
    } else if (age_ms >= kSlowMs && task.stage != Task::kResponding && task.transfers.empty()) {
      leave_window(task);
    }
  }
}

}  // namespace scst::iscsi
