// SPDX-License-Identifier: GPL-2.0
// Where the library's headers would throw, freestanding code traps. The trap is inline, because objtool must see that
// it does not return.
#pragma once

#if !__STDC_HOSTED__
#include <bits/functexcept.h>

namespace std {
[[gnu::always_inline]] inline void __throw_out_of_range_fmt(const char* /*format*/, ...) { __builtin_trap(); }
}  // namespace std
#endif
