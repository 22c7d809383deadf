// SPDX-License-Identifier: GPL-2.0
#include "pollmode/runtime/error.hpp"

#include <scst/poll/runtime.h>

#include <system_error>

#include "pollmode/runtime/cores.hpp"

namespace scst::pollmode {
namespace {
thread_local std::string last_error;
}  // namespace

void require_success(int result, const std::string& what) {
  if (result < 0) throw Error(-result, what + ": " + std::generic_category().message(-result));
}

int run_waiting(const std::function<int()>& body, bool needs_cores) {
  try {
    if (this_thread.core != nullptr) throw Error(EDEADLK, "a polling core cannot wait");
    if (needs_cores && !cores_are_running()) throw Error(ENODEV, "the target is not running");
    return body();
  } catch (const Error& error) {
    last_error = error.what();
    return -error.number;
  } catch (const std::exception& error) {
    last_error = error.what();
    return dynamic_cast<const std::bad_alloc*>(&error) != nullptr ? -ENOMEM : -EIO;
  }
}

}  // namespace scst::pollmode

const char* sctgt_last_error() { return scst::pollmode::last_error.c_str(); }
