// SPDX-License-Identifier: GPL-2.0
#pragma once

#include <string>
#include <string_view>

namespace scstadmin {

// Names are bytes to the kernel. This gives valid UTF-8 without controls: any other byte becomes \xNN.
std::string as_unicode(std::string_view name);

// These take valid UTF-8, and count each character as one column.
size_t columns_of(std::string_view text);
// Pads it on the right, or replaces its middle with a tilde: iSCSI names differ at both ends.
std::string fit_to(std::string_view text, size_t columns);

}  // namespace scstadmin
