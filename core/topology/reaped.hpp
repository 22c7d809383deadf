// SPDX-License-Identifier: GPL-2.0
// Base of objects whose last reference may go in any context, even an interrupt, but whose end must sleep.
// T::finalize() and then the destructor run in the housekeeping queue.
#pragma once

#include "core/base/ref.hpp"
#include "core/base/work.hpp"
#include "core/task/executor.hpp"

namespace scst {

template <typename T>
class Reaped : public RefCounted<T> {
 public:
  void on_last_put() { reaper_.queue(executor().housekeeping()); }

 private:
  void reap() {
    T* const self = static_cast<T*>(this);
    self->finalize();
    Destroy{}(self);
  }

  Work reaper_{this, calls<&Reaped::reap>};
};

}  // namespace scst
