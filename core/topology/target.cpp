// SPDX-License-Identifier: GPL-2.0
// A target's life, its groups and its sessions. target_files.cpp has its attributes, and target_state.cpp what it
// does about a transport that fails.
#include "core/topology/target.hpp"

#include <algorithm>

#include "core/alua/device_group.hpp"
#include "core/base/errno.hpp"
#include "core/config/attribute.hpp"
#include "core/copy/copy_manager.hpp"

namespace scst {
namespace {

int show_proc(void* owner, seq_file* seq) {
  auto* const target = static_cast<Target*>(owner);
  return target->driver().read_proc != nullptr ? target->driver().read_proc(seq, target) : 0;
}

int write_proc(void* owner, char* data, int length) {
  auto* const target = static_cast<Target*>(owner);
  return target->proc_file().write<scst_tgt>(target->driver().write_proc, target, data, length);
}

constexpr view_proc_ops kProcOps{nullptr, show_proc, write_proc};

}  // namespace

Target::Target(const scst_tgt_template& driver, const Ref<Census>& drivers_census, void* tgt_priv)
    : tgt_priv(tgt_priv), drivers_membership_(drivers_census), driver_(driver) {}

// Anything is left only after a failed publish().
Target::~Target() {
  dir_.remove();
  own_group_.reset();
}

int Target::publish(std::string_view name, Node& driver_dir, proc_dir_entry* driver_proc, unsigned number) {
  static constexpr scst_attr kGroupsAttrs[] = {attribute<&Target::show_groups_help, &Target::store_groups>("mgmt"), {}};
  session_census_ = try_make_ref<Census>(OS_MAY_SLEEP);
  own_group_ = try_make<Group>(OS_MAY_SLEEP, *this);
  if (!session_census_ || !own_group_ || !name_.assign(name)) return -ENOMEM;
  int result = dir_.create(driver_dir, name);
  if (result == 0) result = dir_->add_files_of(driver_.tgt_attrs, tgt_priv);
  if (result == 0) result = create_files();
  if (result == 0) result = own_group_->publish_in(*dir_);
  if (result == 0) result = groups_dir_.create(*dir_, "ini_groups", kGroupsAttrs, this);
  if (result == 0) result = sessions_dir_.create(*dir_, "sessions");
  if (result == 0 && !copy_manager().owns(*this)) result = initiator_accounts_.publish(*dir_);
  if (result < 0) return result;
  // Logins and logouts must not wait for the configuration lock.
  sessions_dir_->stop_serialising();
  if (driver_proc != nullptr && (driver_.read_proc != nullptr || driver_.write_proc != nullptr)) {
    TextBuffer<12> proc_name;
    append(&proc_name, "%u", number);
    result = proc_file_.create_file(driver_proc, proc_name.c_str(), kProcOps, this);
  }
  // Last, since only release() gives the number back.
  return result == 0 && driver_.enable_target == nullptr ? switch_on_for_good() : result;
}

void Target::release() {
  if (released_) return;
  {
    const Locked locked(topology_lock());
    released_ = true;
  }
  enabled_ = false;
  device_groups().target_changed(name(), nullptr);
  proc_file_.remove();
  dir_.remove();
  port_number_.give_up();
  availability_.stop();
  driver_.release(this);
}

void Target::dismantle() {
  List<Group> groups;
  {
    const Locked locked(topology_lock());
    groups.splice_back(groups_);
    reassign_sessions();
  }
  while (Group* const group = groups.pop_front()) Destroy{}(group);
  own_group_.reset();
}

Group* Target::find_group(std::string_view name) const {
  for (Group& group : groups_) {
    if (group.name() == name) return &group;
  }
  return nullptr;
}

void Target::drop_group(Group& group) {
  const Owned<Group> dropped(&group);  // goes after the lock
  const Locked locked(topology_lock());
  groups_.remove(group);
  reassign_sessions();
}

void Target::rank_behind(Group& earlier, Group& later) {
  const Locked locked(topology_lock());
  if (groups_.after(earlier) == &later) return;
  groups_.remove(later);
  groups_.insert_before(*groups_.after(earlier), later);
}

Group* Target::group_for(std::string_view initiator) {
  if (released_) return nullptr;
  for (Group& group : groups_) {
    if (!initiator.empty() && group.admits(initiator)) return &group;
  }
  return own_group_.get();
}

void Target::add_session(Session& session) {
  sessions_.push_back(session);
  arm_watchdog();
}

void Target::reassign_sessions() {
  for (Session& session : sessions_) {
    Group* const group = group_for(session.initiator_name());
    if (group != session.group()) session.follow(group);
  }
}

int Target::show_groups_help(scst_text* out) const {
  return show_string(out, "Write one of:\n  create GROUP\n  del GROUP");
}

int Target::store_groups(std::string_view text, scst_text* error) {
  MgmtLine line(text, error);
  if (!line.is("create") && !line.is("del")) return line.unknown_verb();
  std::string_view name;
  if (const int result = line.last_word("a group name", name); result < 0) return result;
  return line.is("create") ? create_group(name, error) : delete_group(name, error);
}

int Target::create_group(std::string_view name, scst_text* error) {
  if (copy_manager().owns(*this)) return fail(error, -EINVAL, "copy_manager has no groups");
  Owned<Group> group = try_make<Group>(OS_MAY_SLEEP, *this);
  const int result = group ? group->publish_as(name, *groups_dir_) : -ENOMEM;
  if (result < 0) return explain_addition(error, result, "group", name);
  procfs::group_changed(*group);
  const Locked locked(topology_lock());
  groups_.push_back(*group.release());
  return 0;
}

int Target::delete_group(std::string_view name, scst_text* error) {
  Group* const group = find_group(name);
  if (group == nullptr) return fail(error, -EINVAL, "there is no group \"%.*s\"", SCST_SV(name));
  {
    const Locked locked(topology_lock());
    for (Session& session : sessions_) {
      if (session.group() != group || session.is_unregistered()) continue;
      if (!topology().forcibly_close_sessions || driver_.close_session == nullptr) {
        return fail(error, -EBUSY, "%s is logged in through the group %.*s", session.initiator_name(), SCST_SV(name));
      }
      driver_.close_session(&session);
    }
    groups_.remove(*group);
    reassign_sessions();
  }
  Destroy{}(group);
  return 0;
}

}  // namespace scst
