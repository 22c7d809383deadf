// SPDX-License-Identifier: GPL-2.0
// The configuration tree: directories, files and links, mirrored into the host's view.
//
// Removal has three steps. The subtree is marked dying, which stops new callbacks and additions; running callbacks
// are waited for, with only the removal lock held; then the names are freed. So nothing may remove a file or a
// directory while holding a lock that a callback takes. Links have no callbacks, and go in one step.
#pragma once

#include <scst/scst_config.h>

#include <atomic>
#include <string_view>

#include "core/base/list.hpp"
#include "core/base/lock.hpp"
#include "core/base/name_index.hpp"
#include "core/base/ref.hpp"
#include "core/base/text.hpp"
#include "core/base/vector.hpp"
#include "core/config/view.h"

struct scst_dir {};

namespace scst {

struct TreeLocks {
  Mutex removal{lock_class<"scst.tree_removal">};
  Mutex structure{lock_class<"scst.tree">};
  WaitQueue callback_returned{lock_class<"scst.tree_callbacks">};
};
TreeLocks& tree_locks();

class Node : public scst_dir, public RefCounted<Node>, public Indexed<Node>, public Link<> {
 public:
  enum class Kind : uint8_t { kDirectory, kFile, kLink };

  explicit Node(Kind kind) : kind_(kind) {}
  static Ref<Node> create_root(const char* name);
  // Whether a node may have this name.
  static bool is_valid_name(std::string_view name);

  std::string_view name() const { return name_.view(); }
  bool is_serialised() const { return serialised_; }
  bool is_dying() const { return dying_; }

  // Directories. Additions return as scst_dir_add_attr() does.
  [[nodiscard]] int add_dir(std::string_view name, Ref<Node>& added);
  [[nodiscard]] int add_file(std::string_view name, const scst_attr& attr, void* owner);
  // Its store runs without the configuration lock, and so may wait for long. It gives up once its directory is dying.
  [[nodiscard]] int add_unserialised_file(const scst_attr& attr, void* owner);
  // `attrs` is null, or ends with a null name. After a failure some may have been added.
  [[nodiscard]] int add_files(const scst_attr* attrs, void* owner);
  // The same, for an owner that is whatever `private_data` holds at the time of a call.
  [[nodiscard]] int add_files_of(const scst_attr* attrs, void* const& private_data);
  [[nodiscard]] int add_link(std::string_view name, Node& target);
  // To something that is not in the tree. find() ends there.
  [[nodiscard]] int add_link(std::string_view name, kobject* target);
  void remove_link(std::string_view name);
  void remove_child(std::string_view name);
  // For a directory of files whose callbacks take only spinlocks: it goes in one step, as a link does. On return no
  // callback is running, even if it is an ancestor's removal that frees the names.
  void remove_plain_dir(std::string_view name);
  // Does nothing if the node has been removed already, perhaps with an ancestor.
  void remove();
  // Stores of what is added below from now on run without the configuration lock.
  void stop_serialising() { serialised_ = false; }
  // The files of a concealed directory fail with ENODEV.
  void conceal(bool concealed) { concealed_ = concealed; }
  // Follows links.
  Ref<Node> find(std::string_view path);
  // Oldest first. False without memory.
  [[nodiscard]] bool list_directories(Vector<Ref<Node>>& directories);

  // Files
  [[nodiscard]] int read(scst_text* out);
  [[nodiscard]] int write(std::string_view data, scst_text* error);

 private:
  class Callback;

  static Ref<Node> make_file(const scst_attr& attr, void* owner);
  int add(std::string_view name, const Ref<Node>& child, kobject* outside_target = nullptr);
  int show_in_view(kobject* outside_target) REQUIRES(tree_locks().structure);
  void mark_dying() REQUIRES(tree_locks().structure);
  void withdraw() REQUIRES(tree_locks().removal);
  void wait_for_callbacks();
  void unlink() REQUIRES(tree_locks().structure);
  Node* first_child();
  void* owner() const { return owner_is_indirect_ ? *static_cast<void**>(owner_) : owner_; }

  const Kind kind_;
  bool serialised_ : 1 = true;
  bool owner_is_indirect_ : 1 = false;
  std::atomic<bool> concealed_{false};
  std::atomic<bool> dying_{false};  // set under the structure lock
  std::atomic<unsigned> callbacks_{0};
  String name_;
  Ref<Node> parent_;  // set before the node can be found

  // A directory holds a reference to each child.
  List<Node> children_ GUARDED_BY(tree_locks().structure);
  NameIndex<Node> index_ GUARDED_BY(tree_locks().structure);

  union {  // by kind_
    view_dir* dir_view_ = nullptr;
    view_file* file_view_;
  };
  const scst_attr* attr_ = nullptr;
  void* owner_ = nullptr;
  Ref<Node> link_target_;
};
static_assert(sizeof(Node) <= 128, "nodes are most of an idle LUN's memory, and the next slab is half as large again");

// A directory that goes when its owner does. Destruction sleeps, and waits for callbacks.
class Directory : Pinned {
 public:
  ~Directory() { remove(); }
  [[nodiscard]] int create(Node& parent, std::string_view name, const scst_attr* attrs = nullptr,
                           void* owner = nullptr);
  void adopt(Ref<Node> node) { node_ = std::move(node); }
  // The node stays usable: additions to it fail.
  void remove() {
    if (node_) node_->remove();
  }
  Node* get() const { return node_.get(); }
  Node& operator*() const { return *node_; }
  Node* operator->() const { return node_.get(); }

 private:
  Ref<Node> node_;
};

// Gives the reason why a node called `name`, for a `what`, could not be added. Returns `code`.
[[nodiscard]] int explain_addition(scst_text* error, int code, const char* what, std::string_view name);

}  // namespace scst
