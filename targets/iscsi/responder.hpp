// SPDX-License-Identifier: GPL-2.0
// Turns tasks into R2T, Data-In and SCSI Response PDUs (RFC 7143 11.4, 11.7 and 11.8).
#pragma once

#include "targets/iscsi/channel.hpp"
#include "targets/iscsi/settings.hpp"
#include "targets/iscsi/task.hpp"

namespace scst::iscsi {

class Responder : Pinned {
 public:
  // Commands outside the command window that a session may have at a time.
  static constexpr unsigned kMostImmediate = 32;

  Responder(Channel& channel, const Settings& settings) : channel_(channel), settings_(settings) {}

  // Frees the task's place in the window, or among the immediate commands.
  void vacate(Task& task) {
    if (task.place == Task::kWindow) channel_.window().release();
    if (task.place == Task::kImmediate) --immediate_;
    task.place = Task::kNowhere;
  }
  bool has_immediate_place() const { return immediate_ < kMostImmediate; }
  void take_immediate_place() { ++immediate_; }

  // Sends R2Ts for as much as the task may ask for.
  void request_data(Task& task) {
    if (!TaskQueue::is_linked(task)) requests_.push_back(task);
  }
  // Sends the transfers of a streamed read, or the data and status of a task that is kResponding.
  void respond(Task& task) {
    if (!TaskQueue::is_linked(task)) responses_.push_back(task);
  }
  // Undoes request_data().
  void withdraw(Task& task) {
    if (TaskQueue::is_linked(task)) requests_.remove(task);
  }

  bool has_output() const { return !requests_.empty() || !responses_.empty(); }
  // Fills the sender's batch.
  void frame();
  // When the batch is out, or never will be: gives its transfers back to the core, and its tasks to the caller.
  void end_batch(bool delivered, TaskQueue& finished);
  // The same for all that is queued.
  void abandon(TaskQueue& finished);

 private:
  // Below this, a copy costs less than lending pages does.
  static constexpr uint32_t kShortestLoan = 32 * 1024;
  static constexpr size_t kPageSize = 4096;

  // Each returns false if the batch is too full to finish.
  bool frame_requests(Task& task);
  bool frame_transfers(Task& task);
  bool frame_answer(Task& task);
  bool frame_data(Task& task, bool with_status);
  void frame_status(Task& task);

  void start_data(Task& task, scatterlist* sg, int count, uint32_t offset, uint32_t length);
  uint32_t add_data(Task& task, uint32_t limit);
  void put_status(Task& task, HeaderSpan header);

  Channel& channel_;
  const Settings& settings_;
  unsigned immediate_ = 0;
  TaskQueue requests_;
  TaskQueue responses_;
  TaskQueue tasks_in_batch_;
  List<Transfer> transfers_in_batch_;
};

}  // namespace scst::iscsi
