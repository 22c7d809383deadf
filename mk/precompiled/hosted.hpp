// SPDX-License-Identifier: GPL-2.0
#include <functional>
#include <map>
#include <set>
#include <string>
#include <vector>

#include "mk/precompiled/freestanding.hpp"
