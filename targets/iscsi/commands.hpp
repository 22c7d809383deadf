// SPDX-License-Identifier: GPL-2.0
// A session's SCSI commands, from their PDUs to the core and back. Only the connection's thread comes here.
//
// A call into the core may call back at once, for that command or any other. Those callbacks only note what has
// happened, so that no list changes under a walk.
#pragma once

#include "targets/iscsi/channel.hpp"
#include "targets/iscsi/inbox.hpp"
#include "targets/iscsi/responder.hpp"
#include "targets/iscsi/task.hpp"
#include "targets/iscsi/task_management.hpp"

namespace scst::iscsi {

class Commands : Pinned {
 public:
  Commands(Channel& channel, const Settings& settings, TaskManagement& task_management)
      : channel_(channel), settings_(settings), task_management_(task_management), responder_(channel, settings) {}

  // From the initiator. end_data() follows both, when the PDU's data is in; `intact` is its digest's verdict.
  // Returns the bytes that a read has cost this thread, or may yet.
  size_t begin_command(scst_session* session);
  void begin_data_out();
  void end_data(bool intact) {
    if (receiving_ != nullptr) end_write_data(intact);
  }

  // From the core, on this thread. The first is false if the task must go through the inbox after all.
  bool note_prepared(const Task& task) { return &task == starting_ && std::exchange(starting_, nullptr) != nullptr; }
  void note_answered(Task& task) { answered_.push_back(task); }
  // From the core, through the inbox.
  void take(Inbox::Mail& mail);
  // Stops waiting for the data of commands that have been aborted, or of all.
  void stop_aborted();
  void stop_all_data();

  // Acts on what was noted, and gives back the tasks that need nothing sent.
  void settle();
  bool has_notes() const { return !answered_.empty() || !finished_.empty(); }
  bool has_output() const { return responder_.has_output(); }
  void frame() { responder_.frame(); }
  void batch_sent();
  // The channel has closed: whatever the core hands over, now or later, goes straight back.
  void abandon();

  bool empty() const { return all_.empty(); }
  // Whether a peer that does not read is holding up an abort.
  bool is_sending_aborted() const;
  // Lets slow commands out of the window, and closes the channel if a write's data is overdue.
  void tick(uint64_t now_ms);
  // Commands started or completed by other threads since the last call.
  unsigned take_count() { return std::exchange(count_, 0); }

 private:
  // A command that two ticks this far apart have seen in the core leaves the window.
  static constexpr uint64_t kSlowMs = 500;
  // Beyond this, commands with a staged burst stay in the window, which bounds them.
  static constexpr size_t kMostStagedBytes = 16 << 20;

  using WaitingList = List<Task, AwaitingData>;

  Task* create_task(scst_session* session);
  void answer_busy();
  void leave_window(Task& task);
  void begin_write(Task& task);
  void stage_first_burst(Task& task);
  void free_staged(Task& task);
  void receive(Task& task, bool keep);
  void end_write_data(bool intact);
  Task* find_waiting(uint32_t tag) const;

  void on_prepared(Task& task);
  void on_transfer(Transfer& transfer);
  void on_answered(Task& task);
  bool is_unwanted(const Task& task) const { return abandoned_ || stopping_ || scst_cmd_aborted(task.cmd); }
  void stop_data(Task& task);
  void advance(Task& task);
  bool wait_for_data(Task& task);
  void restart(Task& task);
  void fill_transfers(Task& task);
  void give_back_finished();

  Channel& channel_;
  const Settings& settings_;
  TaskManagement& task_management_;
  Responder responder_;
  List<Task, InSession> all_;
  WaitingList waiting_;
  TaskQueue answered_;
  TaskQueue finished_;
  const Task* starting_ = nullptr;  // inside scst_cmd_init_stage1_done(), and not prepared yet
  Task* receiving_ = nullptr;       // the current PDU has data for it
  size_t staged_bytes_ = 0;
  unsigned count_ = 0;
  bool stopping_ = false;
  bool abandoned_ = false;
};

}  // namespace scst::iscsi
