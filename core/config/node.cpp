// SPDX-License-Identifier: GPL-2.0
#include "core/config/node.hpp"

#include <scst/scst_const.h>

#include <algorithm>

#include "core/base/errno.hpp"
#include "core/base/log.hpp"
#include "core/config/config_lock.hpp"
#include "core/config/last_error.hpp"

namespace scst {

// Counts itself and then looks at dying_, while removal does the opposite, so one always sees the other.
class Node::Callback : scst::Pinned {
 public:
  explicit Callback(Node& file) : file_(file) { ++file_.callbacks_; }
  ~Callback() {
    if (--file_.callbacks_ == 0) tree_locks().callback_returned.wake_all();
  }
  bool allowed() const { return !file_.parent_->concealed_ && !file_.dying_; }

 private:
  Node& file_;
};

Ref<Node> Node::create_root(const char* name) {
  Ref<Node> root = try_make_ref<Node>(OS_MAY_SLEEP, Kind::kDirectory);
  if (!root) return {};
  root->dir_view_ = view_add_dir(nullptr, name);
  return root->dir_view_ != nullptr ? root : Ref<Node>();
}

bool Node::is_valid_name(std::string_view name) {
  return !name.empty() && name.size() < SCST_MAX_EXTERNAL_NAME && name != "." && name != ".." &&
         std::none_of(name.begin(), name.end(), [](char letter) { return letter == '/' || is_control(letter); });
}

int Node::show_in_view(kobject* outside_target) {
  view_dir* const dir = parent_->dir_view_;
  switch (kind_) {
    case Kind::kDirectory:
      dir_view_ = view_add_dir(dir, name_.c_str());
      return dir_view_ != nullptr ? 0 : -ENOMEM;
    case Kind::kFile:
      file_view_ = view_add_file(dir, name_.c_str(), attr_->mode, this);
      return file_view_ != nullptr ? 0 : -ENOMEM;
    case Kind::kLink:
      if (!link_target_) return view_add_outside_link(dir, name_.c_str(), outside_target);
      return link_target_->dying_ ? -ENOENT : view_add_link(dir, name_.c_str(), link_target_->dir_view_);
  }
  return -EINVAL;
}

int Node::add(std::string_view name, const Ref<Node>& child, kobject* outside_target) {
  if (!is_valid_name(name)) return -EINVAL;
  if (!child->name_.assign(name)) return -ENOMEM;
  child->parent_ = Ref(this);
  if (!serialised_) child->stop_serialising();
  const Locked locked(tree_locks().structure);
  if (dying_) return -ENOENT;
  if (index_.find(name) != nullptr) return -EEXIST;
  if (const int result = child->show_in_view(outside_target); result < 0) return result;
  child->get();
  children_.push_back(*child);
  index_.insert(*child);
  return 0;
}

int Node::add_dir(std::string_view name, Ref<Node>& added) {
  Ref<Node> dir = try_make_ref<Node>(OS_MAY_SLEEP, Kind::kDirectory);
  const int result = dir ? add(name, dir) : -ENOMEM;
  if (result == 0) added = std::move(dir);
  return result;
}

Ref<Node> Node::make_file(const scst_attr& attr, void* owner) {
  Ref<Node> file = try_make_ref<Node>(OS_MAY_SLEEP, Kind::kFile);
  if (file) {
    file->attr_ = &attr;
    file->owner_ = owner;
  }
  return file;
}

int Node::add_file(std::string_view name, const scst_attr& attr, void* owner) {
  const Ref<Node> file = make_file(attr, owner);
  return file ? add(name, file) : -ENOMEM;
}

int Node::add_unserialised_file(const scst_attr& attr, void* owner) {
  const Ref<Node> file = make_file(attr, owner);
  if (!file) return -ENOMEM;
  file->stop_serialising();
  return add(attr.name, file);
}

int Node::add_files(const scst_attr* attrs, void* owner) {
  for (; attrs != nullptr && attrs->name != nullptr; ++attrs) {
    if (const int result = add_file(attrs->name, *attrs, owner); result < 0) return result;
  }
  return 0;
}

int Node::add_files_of(const scst_attr* attrs, void* const& private_data) {
  for (; attrs != nullptr && attrs->name != nullptr; ++attrs) {
    const Ref<Node> file = make_file(*attrs, const_cast<void**>(&private_data));
    if (!file) return -ENOMEM;
    file->owner_is_indirect_ = true;
    if (const int result = add(attrs->name, file); result < 0) return result;
  }
  return 0;
}

int Node::add_link(std::string_view name, Node& target) {
  const Ref<Node> link = try_make_ref<Node>(OS_MAY_SLEEP, Kind::kLink);
  if (!link) return -ENOMEM;
  link->link_target_ = Ref(&target);
  return add(name, link);
}

int Node::add_link(std::string_view name, kobject* target) {
  const Ref<Node> link = try_make_ref<Node>(OS_MAY_SLEEP, Kind::kLink);
  return link ? add(name, link, target) : -ENOMEM;
}

void Node::unlink() {
  link_target_.reset();
  parent_->index_.remove(*this);
  parent_->children_.remove(*this);
  put();
}

void Node::remove_link(std::string_view name) {
  const Locked locked(tree_locks().structure);
  Node* const link = index_.find(name);
  if (link == nullptr || link->kind_ != Kind::kLink || link->dying_) return;
  view_remove_link(dir_view_, link->name_.c_str());
  link->unlink();
}

void Node::wait_for_callbacks() {
  tree_locks().callback_returned.wait([this] { return callbacks_ == 0; });
}

void Node::remove_plain_dir(std::string_view name) {
  const Locked locked(tree_locks().structure);
  Node* const dir = index_.find(name);
  if (dir == nullptr) return;
  const bool goes_with_ancestor = dir->dying_;
  dir->mark_dying();
  for (Node& file : dir->children_) file.wait_for_callbacks();
  if (goes_with_ancestor) return;
  while (Node* const file = dir->children_.front()) {
    view_remove_file(dir->dir_view_, file->file_view_);
    file->unlink();
  }
  view_remove_dir(dir->dir_view_);
  dir->unlink();
}

void Node::remove_child(std::string_view name) {
  Ref<Node> child;
  {
    const Locked locked(tree_locks().structure);
    child = Ref(index_.find(name));
  }
  if (child) child->remove();
}

void Node::remove() {
  const Locked removing(tree_locks().removal);
  {
    const Locked locked(tree_locks().structure);
    if (dying_) return;
    mark_dying();
  }
  config_lock().wake_waiters();
  withdraw();
}

void Node::mark_dying() {  // the tree's shape is the core's own, and shallow
  dying_ = true;
  for (Node& child : children_) child.mark_dying();
}

Node* Node::first_child() {
  const Locked locked(tree_locks().structure);
  return children_.front();
}

void Node::withdraw() {
  while (Node* const child = first_child()) child->withdraw();
  switch (kind_) {
    case Kind::kDirectory:
      view_remove_dir(dir_view_);
      break;
    case Kind::kFile:
      view_remove_file(parent_->dir_view_, file_view_);
      wait_for_callbacks();
      break;
    case Kind::kLink:
      view_remove_link(parent_->dir_view_, name_.c_str());
      break;
  }
  const Locked locked(tree_locks().structure);
  if (parent_) unlink();
}

Ref<Node> Node::find(std::string_view path) {
  const Locked locked(tree_locks().structure);
  Node* node = this;
  for (std::string_view step = take_word(path, "/"); node != nullptr && !step.empty(); step = take_word(path, "/")) {
    node = node->index_.find(step);
    if (node != nullptr && node->kind_ == Kind::kLink) node = node->link_target_.get();
  }
  return Ref(node);
}

bool Node::list_directories(Vector<Ref<Node>>& directories) {
  const Locked locked(tree_locks().structure);
  for (Node& child : children_) {
    if (child.kind_ == Kind::kDirectory && !directories.push_back(Ref(&child))) return false;
  }
  return true;
}

int Node::read(scst_text* out) {
  if (kind_ != Kind::kFile) return -EISDIR;
  const Callback callback(*this);
  if (!callback.allowed()) return -ENODEV;
  if (attr_->show == nullptr) return -EACCES;
  const int result = attr_->show(owner(), attr_, out);
  if (result < 0) return result;
  append(out, result == SCST_ATTR_KEY ? "\n[key]\n" : "\n");
  return 0;
}

int Node::write(std::string_view data, scst_text* error) {
  if (kind_ != Kind::kFile) return -EISDIR;
  // Programs in C often send the terminator too.
  if (data.ends_with('\0')) data.remove_suffix(1);
  if (data.ends_with('\n')) data.remove_suffix(1);
  if (data.find('\0') != std::string_view::npos) return fail(error, -EINVAL, "the value holds a NUL byte");
  String value;
  if (!value.assign(data)) return -ENOMEM;

  const Callback callback(*this);
  if (!callback.allowed()) return -ENODEV;
  if (attr_->store == nullptr || (attr_->mode & 0200) == 0) {
    return fail(error, -EACCES, "%s is read-only", name_.c_str());
  }
  const auto store = [&] { return attr_->store(owner(), attr_, value.c_str(), error); };
  return serialised_ ? configure_unless(dying_, store) : store();
}

int Directory::create(Node& parent, std::string_view name, const scst_attr* attrs, void* owner) {
  const int result = parent.add_dir(name, node_);
  return result < 0 ? result : node_->add_files(attrs, owner);
}

int explain_addition(scst_text* error, int code, const char* what, std::string_view name) {
  if (code == -EEXIST) return fail(error, code, "the %s name \"%.*s\" is taken", what, SCST_SV(name));
  if (code == -EINVAL) {
    return fail(error, code, "a %s name has 1 to %d bytes, and no slash or control character", what,
                SCST_MAX_EXTERNAL_NAME - 1);
  }
  return code;
}

}  // namespace scst

int config_node_read(void* node, scst_text* out) { return static_cast<scst::Node*>(node)->read(out); }

int config_node_write(void* node, const char* data, size_t length) {
  auto& file = *static_cast<scst::Node*>(node);
  const auto reason = scst::try_make<scst::ErrorText>(OS_MAY_SLEEP);
  // sysfs cuts a longer write to one page, and the rest would arrive as another command.
  const int result = length < OS_PAGE_SIZE ? file.write({data, length}, reason.get())
                                           : scst::fail(reason.get(), -E2BIG, "a write is limited to %d bytes",
                                                        static_cast<int>(OS_PAGE_SIZE) - 1);
  const std::string_view text = result < 0 && reason ? reason->view() : "";
  scst::last_errors().record(text);
  if (!text.empty()) scst::log(OS_LOG_INFO, "%.*s: %.*s", SCST_SV(file.name()), SCST_SV(text));
  return result;
}
