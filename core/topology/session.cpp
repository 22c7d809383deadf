// SPDX-License-Identifier: GPL-2.0
#include "core/topology/session.hpp"

#include <algorithm>

#include "core/base/errno.hpp"
#include "core/base/log.hpp"
#include "core/config/attribute.hpp"
#include "core/config/root.hpp"
#include "core/copy/copy_manager.hpp"
#include "core/task/task_manager.hpp"
#include "core/topology/target.hpp"

namespace scst {

Session::Session(Target& target, const Ref<Census>& own_census, void* tgt_priv)
    : tgt_priv(tgt_priv),
      targets_membership_(target.session_census()),
      own_membership_(own_census),
      target_(&target),
      driver_(target.driver()),
      target_port_(target.relative_id()),
      buffer_source_(buffer_pools().source_for(driver_)) {}

Session::~Session() {
  while (spare_ != nullptr) os_free(std::exchange(spare_, spare_->next));
  os_free_from_peer(transport_id_);
}

Session* Session::open(Target& target, bool atomic, const char* initiator, void* tgt_priv, void* data,
                       ResultFn result) {
  const std::string_view name = initiator != nullptr ? initiator : "";
  const os_alloc_mode mode = atomic ? OS_ATOMIC : OS_MAY_SLEEP;
  String name_copy;
  const Ref<Census> own_census = try_make_ref<Census>(mode);
  if (name.size() >= SCST_MAX_EXTERNAL_NAME || !own_census || !name_copy.assign(name, mode)) return nullptr;
  Session* const session = try_make<Session>(mode, target, own_census, tgt_priv).release();
  if (session == nullptr) return nullptr;
  session->initiator_name_ = std::move(name_copy);
  if (atomic) {
    session->result_data_ = data;
    session->result_fn_ = result;
    session->add_user();
    session->starter_.queue(executor().housekeeping());
    return session;
  }
  const bool joined = session->join_target() == 0;
  session->starting_ = false;
  session->open_gate();
  if (joined) return session;
  // Waited for, since its files may refer to tgt_priv, which the driver is about to free.
  session->unregister(true, nullptr);
  return nullptr;
}

void Session::start_in_thread() {
  const int result = join_target();
  failed_ = result < 0;
  if (result_fn_ != nullptr) result_fn_(this, result_data_, result);
  open_gate();
  starting_ = false;
  task_manager().poke();
  drop_user();
}

int Session::join_target() {
  const auto get_id = driver_.get_initiator_port_transport_id;
  int result = get_id != nullptr ? get_id(this, &transport_id_) : 0;
  if (result == 0) result = create_dir();
  if (result == 0) {
    const Locked locked(topology_lock());
    Group* const group = target_->availability().is_serving() ? target_->group_for(initiator_name_.view()) : nullptr;
    if (group != nullptr) {
      target_->add_session(*this);
      topology().sessions.push_back(*this);
      if (topology().suspensions != 0) suspend();
    }
    result = group != nullptr ? follow(group) : -ENODEV;
    if (result == 0 && !copy_manager().owns(*target_)) account_ = target_->initiator_accounts().join(*this);
    joined_ = true;
  }
  if (result < 0) {
    log(OS_LOG_WARNING, "no session for %s on %s: error %d", initiator_name(), target_->c_name(), result);
    const bool is_offline = result == -ENODEV;
    config_root().refused_logins().note({is_offline ? SCST_REFUSED_UNAVAILABLE : SCST_REFUSED_RESOURCES, driver_.name,
                                         target_->c_name(), initiator_name(), nullptr,
                                         is_offline ? "the target is offline" : "its LUNs could not be attached"});
  }
  return result;
}

int Session::create_dir() {
  static constexpr scst_attr kAttrs[] = {
      attribute<&Session::show_initiator>("initiator_name"),
      attribute<&Session::show_id>("session_id"),
      attribute<&Session::show_commands>("commands", 0),
      attribute<&Session::show_commands>("active_commands", 1),
      {},
  };
  static constexpr scst_attr kForceClose = attribute<nullptr, &Session::force_close>("force_close");
  static constexpr auto kCounters =
      IoCounters::attributes(attribute<&Session::show_counter, &Session::reset_counter>(""));
  constexpr int kLongestStem = 240;  // with a suffix, still a name that any program can open

  TextBuffer<kLongestStem + 12> name;
  append(&name, "%.*s", kLongestStem, initiator_name_.empty() ? "unnamed" : initiator_name());
  std::replace_if(
      name.data, name.data + name.length, [](char letter) { return letter == '/' || is_control(letter); }, '_');
  if (!Node::is_valid_name(name.view())) name.data[0] = '_';
  const size_t stem = name.length;
  int result = dir_.create(target_->sessions_dir(), name.view());
  for (unsigned copy = 1; result == -EEXIST; ++copy) {
    name.length = stem;
    append(&name, "_%u", copy);
    result = dir_.create(target_->sessions_dir(), name.view());
  }
  if (result == 0) result = dir_->add_files(kAttrs, this);
  if (result == 0) result = dir_->add_files(kCounters.data(), this);
  if (result == 0) result = dir_->add_files_of(driver_.sess_attrs, tgt_priv);
  return result == 0 && driver_.close_session != nullptr ? dir_->add_file(kForceClose.name, kForceClose, this) : result;
}

void Session::unregister(bool wait, DoneFn done) {
  done_fn_ = done;
  unregistered_ = true;
  const Ref<Census> census = own_membership_.census();
  drop_user();
  if (wait) census->wait("a session", "commands");
}

bool Session::try_add_user() {
  unsigned users = users_.load(std::memory_order_relaxed);
  while (users != 0 && !users_.compare_exchange_weak(users, users + 1, std::memory_order_relaxed)) {
  }
  return users != 0;
}

void Session::drop_user() {
  if (users_.fetch_sub(1, std::memory_order_acq_rel) == 1) leaver_.queue(executor().housekeeping());
}

void Session::leave_target() {
  {
    const Locked locked(topology_lock());
    free_tallies();
    if (account_ != nullptr) target_->initiator_accounts().leave(*std::exchange(account_, nullptr), *this);
    if (List<Session, InTarget>::is_linked(*this)) {
      follow(nullptr);
      target_->remove_session(*this);
      topology().sessions.remove(*this);
    }
  }
  put();
}

void Session::finalize() {
  scst_trace_if(levels_in(core_trace_level) | levels_in(driver_.trace_level), SCST_TRACE_DEBUG,
                "the session of %s has ended", initiator_name());
  watchdog_.cancel();
  driver_pin_.hold(false);
  dir_.remove();
  if (done_fn_ != nullptr) done_fn_(this);
}

int Session::show_id(scst_text* out) const { return show_number(out, static_cast<long long>(id_)); }

int Session::show_initiator(scst_text* out) const {
  append_printable(out, initiator_name());
  return SCST_ATTR_PLAIN;
}

int Session::show_commands(unsigned long only_active, scst_text* out) {
  long long count = 0;
  for_each_command([&](const Command& cmd) { count += only_active == 0 || !cmd.has_executed() ? 1 : 0; });
  return show_number(out, count);
}

int Session::show_counter(unsigned long id, scst_text* out) {
  return show_number(out, static_cast<long long>(counter(id)));
}

int Session::reset_counter(unsigned long id, std::string_view /*text*/, scst_text* /*error*/) {
  const Locked locked(lock_);
  counters_.reset(id);
  return 0;
}

int Session::force_close(std::string_view /*text*/, scst_text* /*error*/) {
  if (!unregistered_) driver_.close_session(this);
  return 0;
}

}  // namespace scst
