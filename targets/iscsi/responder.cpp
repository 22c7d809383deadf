// SPDX-License-Identifier: GPL-2.0
#include "targets/iscsi/responder.hpp"

#include <algorithm>

#include "core/base/hot_path.hpp"

namespace scst::iscsi {
namespace {

void put_residual(HeaderSpan header, int64_t residual, auto underflow, auto overflow, auto count) {
  if (residual == 0) return;
  store(header, underflow, residual > 0);
  store(header, overflow, residual < 0);
  store(header, count, std::min<int64_t>(residual > 0 ? residual : -residual, UINT32_MAX));
}

}  // namespace

static_assert(2 + SCST_SENSE_BUFFERSIZE <= Sender::kMaxCopy);

HOT_PATH void Responder::frame() {
  while (Task* task = requests_.front()) {
    if (!frame_requests(*task)) return;
    requests_.remove(*task);
  }
  while (Task* task = responses_.front()) {
    const bool answered = task->stage == Task::kResponding;
    if (!(answered ? frame_answer(*task) : frame_transfers(*task))) return;
    responses_.remove(*task);
    if (answered) tasks_in_batch_.push_back(*task);
  }
}

bool Responder::frame_requests(Task& task) {
  Sender& sender = channel_.sender();
  while (task.out.can_request(settings_)) {
    if (!sender.has_room()) return false;
    const DataOut::Request request = task.out.request(settings_);
    const HeaderSpan header = sender.begin_pdu();
    store(header, bhs::kOpcode, opcode::kR2t);
    store(header, bhs::kFinal, true);
    store(header, bhs::kLun, task.lun);
    store(header, bhs::kTaskTag, task.tag);
    store(header, bhs::kTransferTag, request.number);
    store(header, r2t::kR2tSn, request.number);
    store(header, r2t::kOffset, request.offset);
    store(header, r2t::kLength, request.length);
    channel_.number(header, false);
    sender.end_pdu(header);
  }
  return true;
}

void Responder::start_data(Task& task, scatterlist* sg, int count, uint32_t offset, uint32_t length) {
  task.under_way = true;
  task.cursor = SgCursor(sg, count);
  task.in_offset = offset;
  task.in_left = task.reads ? length : 0;
}

RARE bool Responder::frame_transfers(Task& task) {
  while (Transfer* transfer = task.transfers.front()) {
    const scst_data_buf* buffer = transfer->buffer;
    if (!task.under_way) {
      start_data(task, scst_data_buf_get_sg(buffer), scst_data_buf_get_sg_cnt(buffer), scst_data_buf_get_offset(buffer),
                 scst_data_buf_get_length(buffer));
    }
    if (!frame_data(task, false)) return false;
    task.under_way = false;
    task.transfers.remove(*transfer);
    transfers_in_batch_.push_back(*transfer);
  }
  return true;
}

bool Responder::frame_answer(Task& task) {
  scst_cmd* cmd = task.cmd;
  if (task.reads && !task.under_way) {
    start_data(task, scst_cmd_get_sg(cmd), scst_cmd_get_sg_cnt(cmd), scst_cmd_get_resp_data_offset(cmd),
               scst_cmd_get_adjusted_resp_data_len(cmd));
    task.lent = task.in_left >= kShortestLoan && scst_cmd_lend_pages(cmd);
  }
  if (task.in_left != 0) {
    // 11.7.4: only a status without sense data, and with one residual, can go with the data.
    const bool with_status =
        scst_cmd_get_status(cmd) == SCST_STATUS_GOOD && scst_cmd_get_sense_buffer_len(cmd) == 0 && !task.writes;
    if (!frame_data(task, with_status)) return false;
    if (with_status) return true;
  }
  if (!channel_.sender().has_room()) return false;
  frame_status(task);
  return true;
}

// Returns less than `limit` if the batch fills up first.
uint32_t Responder::add_data(Task& task, uint32_t limit) {
  Sender& sender = channel_.sender();
  uint32_t length = 0;
  do {
    const std::span<uint8_t> piece = task.cursor.take(limit - length);
    if (piece.empty()) {
      os_warn("a command's buffer is shorter than its data");
      channel_.drop("internal error");
      break;
    }
    sender.add(piece, task.lent);
    length += piece.size();
  } while (length < limit && sender.has_room_for_piece());
  return length;
}

bool Responder::frame_data(Task& task, bool with_status) {
  Sender& sender = channel_.sender();
  const uint32_t max_burst = settings_[kMaxBurstLength];
  while (task.in_left != 0) {
    const uint32_t limit = std::min(std::min(task.in_left, channel_.max_send), max_burst - task.burst_length);
    if (!sender.has_room(limit / kPageSize + 1) || !channel_.is_open()) return false;
    const HeaderSpan header = sender.begin_pdu();
    store(header, bhs::kOpcode, opcode::kDataIn);
    store(header, bhs::kTaskTag, task.tag);
    store(header, bhs::kTransferTag, kNoTag);
    store(header, data::kDataSn, task.next_input_number());
    ++task.data_sn;
    store(header, data::kOffset, task.in_offset);

    const uint32_t length = add_data(task, limit);
    task.in_offset += length;
    task.in_left -= length;
    task.burst_length += length;
    if (task.in_left == 0 || task.burst_length == max_burst) {
      store(header, bhs::kFinal, true);
      task.burst_length = 0;
    }
    if (task.in_left == 0 && with_status) {
      store(header, data::kHasStatus, true);
      put_status(task, header);
    } else {
      channel_.window().announce(header);
    }
    sender.end_pdu(header);
  }
  return true;
}

void Responder::put_status(Task& task, HeaderSpan header) {
  store(header, response::kStatus, scst_cmd_get_status(task.cmd));
  put_residual(header, scst_cmd_get_resid(task.cmd), response::kUnderflow, response::kOverflow, response::kResidual);
  vacate(task);
  channel_.number(header, true);
}

void Responder::frame_status(Task& task) {
  Sender& sender = channel_.sender();
  const HeaderSpan header = sender.begin_pdu();
  store(header, bhs::kOpcode, opcode::kResponse);
  store(header, bhs::kFinal, true);
  store(header, bhs::kTaskTag, task.tag);
  store(header, response::kExpDataSn, task.next_input_number());
  if (task.is_bidirectional()) {
    using namespace bidi_response;
    put_residual(header, scst_cmd_get_bidi_resid(task.cmd), kUnderflow, kOverflow, kResidual);
  }
  put_status(task, header);
  if (const size_t length = std::min<size_t>(scst_cmd_get_sense_buffer_len(task.cmd), SCST_SENSE_BUFFERSIZE)) {
    std::array<uint8_t, 2> prefix{};
    store(prefix, response::kSenseLength, length);
    sender.add_copy(prefix);
    sender.add_copy({scst_cmd_get_sense_buffer(task.cmd), length});
  }
  sender.end_pdu(header);
}

void Responder::end_batch(bool delivered, TaskQueue& finished) {
  if (!delivered) {
    for (const Task& task : tasks_in_batch_) scst_set_delivery_status(task.cmd, SCST_CMD_DELIVERY_FAILED);
  }
  finished.splice_back(tasks_in_batch_);
  while (const Transfer* transfer = transfers_in_batch_.pop_front()) {
    --Task::of(*transfer).unsent_buffers;
    scst_data_xfer_done(transfer->buffer, delivered ? SCST_RX_STATUS_SUCCESS : SCST_RX_STATUS_ERROR);
  }
}

void Responder::abandon(TaskQueue& finished) {
  while (Task* task = responses_.pop_front()) {
    transfers_in_batch_.splice_back(task->transfers);
    if (task->stage == Task::kResponding) tasks_in_batch_.push_back(*task);
  }
  end_batch(false, finished);
}

}  // namespace scst::iscsi
