// SPDX-License-Identifier: GPL-2.0
// An intrusive list: insertion cannot fail, and the list owns nothing. An element derives from one Link for each
// list that it can be on at a time, told apart by a tag.
#pragma once

#include "core/base/memory.hpp"

namespace scst {

template <typename Tag = void>
class Link : Pinned {
 private:
  template <typename, typename>
  friend class List;

  Link* next_ = nullptr;
  Link* previous_ = nullptr;
};

template <typename T, typename Tag = void>
class List {  // pinned by its head; as a base too, Pinned would cost padding
  using Node = Link<Tag>;

 public:
  // The current element may be removed during a walk; the one after it may not.
  class Iterator {
   public:
    explicit Iterator(Node* node) : node_(node), next_(node->next_) {}
    T& operator*() const { return static_cast<T&>(*node_); }
    Iterator& operator++() { return *this = Iterator(next_); }
    bool operator==(const Iterator& other) const { return node_ == other.node_; }

   private:
    Node* node_;
    Node* next_;
  };

  List() { head_.next_ = head_.previous_ = &head_; }

  bool empty() const { return head_.next_ == &head_; }
  // Walks the list.
  size_t count() const {
    size_t count = 0;
    for (const Node* node = head_.next_; node != &head_; node = node->next_) ++count;
    return count;
  }
  Iterator begin() const { return Iterator(head_.next_); }
  Iterator end() const { return Iterator(const_cast<Node*>(&head_)); }

  // These give null at the end of the list.
  T* front() const { return element(head_.next_); }
  T* back() const { return element(head_.previous_); }
  T* after(const T& item) const { return element(static_cast<const Node&>(item).next_); }
  T* pop_front() { return take(front()); }
  T* pop_back() { return take(back()); }

  void push_back(T& item) { link_before(head_, item); }
  void push_front(T& item) { link_before(*head_.next_, item); }
  void insert_before(T& position, T& item) { link_before(position, item); }

  // Whether the element is on any list with this tag.
  static bool is_linked(const T& item) { return static_cast<const Node&>(item).next_ != nullptr; }

  void remove(T& item) {
    Node& node = item;
    node.previous_->next_ = node.next_;
    node.next_->previous_ = node.previous_;
    node.next_ = node.previous_ = nullptr;
  }

  // Moves every element of `other` to the end of this list.
  void splice_back(List& other) {
    if (other.empty()) return;
    other.head_.next_->previous_ = head_.previous_;
    other.head_.previous_->next_ = &head_;
    head_.previous_->next_ = other.head_.next_;
    head_.previous_ = other.head_.previous_;
    other.head_.next_ = other.head_.previous_ = &other.head_;
  }

 private:
  T* element(Node* node) const { return node == &head_ ? nullptr : static_cast<T*>(node); }
  T* take(T* item) {
    if (item != nullptr) remove(*item);
    return item;
  }
  static void link_before(Node& position, Node& node) {
    node.next_ = &position;
    node.previous_ = position.previous_;
    position.previous_->next_ = &node;
    position.previous_ = &node;
  }

  Node head_;
};

}  // namespace scst
