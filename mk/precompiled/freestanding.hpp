// SPDX-License-Identifier: GPL-2.0
// Parsing the standard library is most of the time that a small file takes to compile, so it is done once.
// Sources still include what they use: clang-tidy reads them without these headers.
#include <algorithm>
#include <array>
#include <atomic>
#include <bit>
#include <memory>
#include <optional>
#include <span>
#include <string_view>
#include <utility>
