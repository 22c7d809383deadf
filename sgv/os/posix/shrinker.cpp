// SPDX-License-Identifier: GPL-2.0
// Nothing tells a process that memory is short, so the program itself asks.
#include "core/base/errno.hpp"
#include "sgv/os/os.h"
#include "sgv/os/posix/host.hpp"

namespace {
unsigned long (*count_pages)();
unsigned long (*shrink_pages)(unsigned long pages);
}  // namespace

namespace scst::posix {

unsigned long shrinkable_pages() { return count_pages != nullptr ? count_pages() : 0; }
unsigned long shrink(unsigned long pages) { return shrink_pages != nullptr ? shrink_pages(pages) : 0; }

}  // namespace scst::posix

int sgv_os_shrinker_start(unsigned long (*count)(), unsigned long (*shrink)(unsigned long pages)) {
  scst::posix::might_sleep();
  if (scst::posix::should_fail_allocation()) return -ENOMEM;
  count_pages = count;
  shrink_pages = shrink;
  return 0;
}

void sgv_os_shrinker_stop() {
  scst::posix::might_sleep();
  count_pages = nullptr;
  shrink_pages = nullptr;
}
