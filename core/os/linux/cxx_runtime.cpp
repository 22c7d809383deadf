// SPDX-License-Identifier: GPL-2.0
// The few symbols that the compiler and the library's headers expect. Each stands for a bug in the caller.
#include <bits/functexcept.h>

#include "core/os/os.h"

// NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl58-cpp,cert-dcl50-cpp)
extern "C" void __cxa_pure_virtual() { os_panic("pure virtual call"); }

namespace std {
void __throw_out_of_range_fmt(const char* what, ...) { os_panic(what); }
}  // namespace std
// NOLINTEND(bugprone-reserved-identifier,cert-dcl58-cpp,cert-dcl50-cpp)
