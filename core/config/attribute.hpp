// SPDX-License-Identifier: GPL-2.0
// Makes a scst_attr from member functions of its owner:
//
//   int show(scst_text* out);                              // or with a leading `unsigned long id`
//   int store(std::string_view value, scst_text* error);   // likewise
#pragma once

#include <scst/scst_config.h>

#include <cstddef>
#include <string_view>
#include <type_traits>

#include "core/base/text.hpp"

namespace scst {

template <typename Member, typename Owner>
Owner* owner_of(Member Owner::*);

template <auto Method, typename... Args>
int call_owner(void* owner, const scst_attr* attr, Args... args) {
  const auto self = static_cast<decltype(owner_of(Method))>(owner);
  if constexpr (std::is_invocable_v<decltype(Method), decltype(self), Args...>) {
    return (self->*Method)(args...);
  } else {
    return (self->*Method)(attr->id, args...);
  }
}

template <auto Show, auto Store = nullptr>
constexpr scst_attr attribute(const char* name, unsigned long id = 0) {
  scst_attr attr{name, 0, nullptr, nullptr, id};
  if constexpr (!std::is_null_pointer_v<decltype(Show)>) {
    attr.mode |= 0444;
    attr.show = call_owner<Show, scst_text*>;
  }
  if constexpr (!std::is_null_pointer_v<decltype(Store)>) {
    attr.mode |= 0200;
    attr.store = call_owner<Store, const char*, scst_text*>;
  }
  return attr;
}

constexpr int key_if(bool is_key) { return is_key ? SCST_ATTR_KEY : SCST_ATTR_PLAIN; }

inline int show_number(scst_text* out, long long value, bool is_key = false) {
  append(out, "%lld", value);
  return key_if(is_key);
}

inline int show_string(scst_text* out, std::string_view value, bool is_key = false) {
  append(out, "%.*s", SCST_SV(value));
  return key_if(is_key);
}

}  // namespace scst
