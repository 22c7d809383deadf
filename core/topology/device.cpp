// SPDX-License-Identifier: GPL-2.0
#include "core/topology/device.hpp"

#include <algorithm>

#include "core/alua/device_group.hpp"
#include "core/config/root.hpp"
#include "core/copy/copy_manager.hpp"
#include "core/scsi/local_commands.hpp"
#include "core/task/abort_batch.hpp"
#include "core/topology/group.hpp"
#include "core/topology/handler.hpp"
#include "core/topology/mapping.hpp"
#include "core/topology/nexus.hpp"
#include "core/topology/session.hpp"
#include "core/topology/target.hpp"

namespace scst {
namespace {

class ExportName : public TextBuffer<24> {
 public:
  explicit ExportName(int number) { append(this, "export%d", number); }
};

}  // namespace

Device::Device(const scst_dev_type& type, const Ref<Census>& handlers_census, const Ref<Census>& own_census, int id,
               void* dh_priv, HostDevice* host)
    : dh_priv(dh_priv),
      handlers_membership_(handlers_census),
      own_membership_(own_census),
      host_(host),
      type_(type),
      id_(id),
      threads_("threads_num", 0,
               type.shown_threads_num != 0 ? std::max(type.shown_threads_num, 0) : std::max(type.threads_num, 1)),
      pool_type_(type.threads_pool_type) {}

Device* Device::find(std::string_view name) {
  const Locked locked(topology_lock());
  Device* const device = topology().devices.find(name);
  return device != nullptr && device->published_ ? device : nullptr;
}

int Device::create_files(Node& handler_dir) {
  static constexpr scst_attr kPoolType =
      attribute<&Device::show_pool_type, &Device::store_pool_type>("threads_pool_type");
  static constexpr scst_attr kStatistics = attribute<&Device::show_statistics>(Account::kFileName);
  int result = dir_.create(config_root().devices(), name());
  if (result < 0) return result;
  // The files come first, so that nothing can fail after attach(), but must not work before it.
  dir_->conceal(true);
  result = dir_->add_file(kTypeAttr.name, kTypeAttr, const_cast<scst_dev_type*>(&type_));
  if (result == 0 && type_.threads_num >= 0) result = dir_->add_file(kPoolType.name, kPoolType, this);
  if (result == 0 && type_.threads_num >= 0) result = threads_.add_to(*dir_);
  for (KeptNumber* const number : {&queue_depth_, &numa_node_}) {
    if (result == 0) result = number->add_to(*dir_);
  }
  if (result == 0) result = availability_.add_files(*dir_);
  if (result == 0) result = block_.add_to(*dir_);
  if (result == 0) result = caps_.add_files(*dir_);
  if (result == 0) result = dir_->add_file(kStatistics.name, kStatistics, this);
  if (result == 0) result = watch_.overdue_timeout().add_to(*dir_);
  if (result == 0) result = dir_->add_files_of(type_.dev_attrs, dh_priv);
  if (result == 0) result = persistent_.add_files(*dir_);
  if (result == 0) result = exported_dir_.create(*dir_, "exported");
  if (result == 0) result = host_.acquire(*dir_);
  if (result == 0) result = dir_->add_link("handler", handler_dir);
  return result == 0 ? handler_dir.add_link(name(), *dir_) : result;
}

int Device::publish(std::string_view name, Node& handler_dir, scst_text* error) {
  work_queue_.reset(os_workqueue_create("scst_store", OS_WORK_THIS_CPU));
  if (!work_queue_ || !name_.assign(name) || !budget_.start() || persistent_.load() < 0) return -ENOMEM;
  if (const int result = create_files(handler_dir); result < 0) return explain_addition(error, result, "device", name);
  if (const int result = type_.attach != nullptr ? type_.attach(this) : 0; result < 0) {
    handler_dir.remove_link(name);
    watch_.stop();
    return fail(error, result, "%s refused the device %s", type_.name, c_name());
  }
  handler_dir_ = Ref(&handler_dir);
  dir_->conceal(false);
  availability_.start();
  const Locked locked(topology_lock());
  published_ = true;
  topology().devices.insert(*this);
  return 0;
}

void Device::unpublish() {
  while (const Mapping* const mapping = mappings_.front()) mapping->group().unmap(mapping->lun());
  if (group_ != nullptr) group_->remove_device(*this);
  handler_dir_->remove_link(name());
  dir_.remove();
  host_.give_back();
  block_.cancel();
  caps_.close();
  availability_.stop();
  if (availability_.is_subscribed(SCST_EVENT_DELETED)) deliver(SCST_EVENT_DELETED);
  const Locked locked(topology_lock());
  published_ = false;
}

void Device::finalize() {
  work_queue_.reset();
  cluster_.leave();
  watch_.begin_own_io("close");
  if (type_.detach != nullptr) type_.detach(this);
  watch_.end_own_io();
  watch_.stop();
  const Locked locked(topology_lock());
  topology().devices.remove(*this);
}

int Device::add_mapping(Mapping& mapping, Node& lun_dir) {
  const int number = static_cast<int>(exports_made_ & INT32_MAX);
  if (const int result = exported_dir_->add_link(ExportName(number).view(), lun_dir); result < 0) return result;
  ++exports_made_;
  if (copy_manager().owns(mapping.group().target())) ++copy_manager_luns_;
  const Locked locked(topology_lock());
  mappings_.push_back(mapping);
  return number;
}

void Device::remove_mapping(Mapping& mapping, int number) {
  exported_dir_->remove_link(ExportName(number).view());
  if (copy_manager().owns(mapping.group().target())) --copy_manager_luns_;
  const Locked locked(topology_lock());
  mappings_.remove(mapping);
}

bool Device::list_target_ports(Vector<uint16_t>& ports) const {
  const Locked locked(topology_lock());
  for (const Mapping& mapping : mappings_) {
    const uint16_t port = mapping.group().target().relative_id();
    if (port != 0 && std::count(ports.begin(), ports.end(), port) == 0 && !ports.push_back(port)) return false;
  }
  return true;
}

void Device::set_control(scst_control control) {
  tst_ = control.tst != 0 ? 1 : 0;
  qerr_ = control.qerr;
  d_sense_ = control.d_sense;
  swp_ = control.swp;
  tas_ = control.tas;
}

PortView Device::view_from(const Target& target) const {
  return group_ != nullptr ? group_->view_from(target) : PortView{.in_group = symmetric_access_};
}

void Device::add_nexus(Nexus& nexus) {
  nexus.set_standing(persistent_.standing_of(nexus.session()));
  nexus.set_port(view_from(nexus.session().target()));
  nexuses_.push_back(nexus);
}

void Device::remove_nexus(Nexus& nexus) {
  nexuses_.remove(nexus);
  if (!reservation_.is_held_by(nexus.session())) return;
  for (const Nexus& other : nexuses_) {
    if (&other.session() == &nexus.session()) return;
  }
  reservation_.release(nexus.session());
}

void Device::announce(uint32_t sense, uint64_t except) {
  const Locked locked(topology_lock());
  for (Nexus& nexus : nexuses_) {
    if (nexus.session().id() != except && !nexus.is_unmapped()) nexus.session().announce(nexus, sense);
  }
}

void Device::reset(uint32_t sense) {
  reservation_.clear();
  const Locked locked(topology_lock());
  for (Nexus& nexus : nexuses_) nexus.session().raise_attention(nexus, sense);
}

void Device::abort_commands(uint32_t ending, bool spare_those_served_offline) {
  AbortBatch batch(ending);
  const Locked locked(topology_lock());
  for (Nexus& nexus : nexuses_) {
    nexus.session().for_each_command([&](Command& cmd) {
      if (cmd.nexus() != &nexus || cmd.has_executed()) return;
      if (!spare_those_served_offline || !is_served_offline(cmd)) batch.add(cmd);
    });
  }
}

bool Device::any_command(bool (*test)(const Command&)) const {
  const Locked locked(topology_lock());
  for (const Nexus& nexus : nexuses_) {
    if (nexus.session().any_command([&](const Command& cmd) { return cmd.nexus() == &nexus && test(cmd); }))
      return true;
  }
  return false;
}

bool Device::has_aborted_commands_in_handler() const {
  return any_command(
      [](const Command& cmd) { return cmd.is_aborted() && (cmd.is_executing() || cmd.holder() == Holder::kHandler); });
}

bool Device::is_exported() const {
  for (const Mapping& mapping : mappings_) {
    if (!copy_manager().owns(mapping.group().target())) return true;
  }
  return any_command([](const Command& cmd) { return !cmd.has_executed(); });
}

int Device::tell_driver(const scst_state_change& change, scst_text* error) {
  return type_.change_state != nullptr ? type_.change_state(this, &change, error) : 0;
}

void Device::release_hold() {
  if (--holds_ != 0) return;
  const Locked locked(topology_lock());
  reconsider_task_sets();
}

void Device::release_hold_locked() {
  if (--holds_ == 0) reconsider_task_sets();
}

void Device::reconsider_task_sets() {
  shared_task_set_.reconsider();
  for (Nexus& nexus : nexuses_) nexus.own_task_set().reconsider();
}

int Device::show_statistics(scst_text* out) const {
  const Locked locked(topology_lock());
  unsigned depth = 0;
  for (const Nexus& nexus : nexuses_) {
    nexus.session().settle_statistics();
    depth += nexus.session().commands_at(nexus);
  }
  append(out, "stuck %d\n", watch_.is_stuck() ? 1 : 0);
  return account_.show(out, depth);
}

int Device::show_pool_type(scst_text* out) const {
  if (threads_.value() == 0) return show_string(out, "Async");
  const scst_dev_type_threads_pool_type type = pool_type_;
  return show_string(out, type == SCST_THREADS_POOL_SHARED ? "shared" : "per_initiator",
                     type != type_.threads_pool_type);
}

int Device::store_pool_type(std::string_view text, scst_text* error) {
  text = trim(text);
  if (asks_for_default(text) || equal_ignoring_case(text, "Async")) {
    pool_type_ = type_.threads_pool_type;
  } else if (equal_ignoring_case(text, "shared")) {
    pool_type_ = SCST_THREADS_POOL_SHARED;
  } else if (equal_ignoring_case(text, "per_initiator")) {
    pool_type_ = SCST_THREADS_POOL_PER_INITIATOR;
  } else {
    return fail(error, -EINVAL, "threads_pool_type must be per_initiator or shared, not \"%.*s\"", SCST_SV(text));
  }
  return 0;
}

}  // namespace scst
