// SPDX-License-Identifier: GPL-2.0
// Memory that changes hands, whichever allocator the process has.
#include <cstdlib>

#include "core/os/posix/host.hpp"

void* os_alloc_for_peer(size_t size) { return std::calloc(1, size); }
void os_free_from_peer(void* memory) { std::free(memory); }
gfp_t os_gfp(os_alloc_mode mode) { return mode == OS_MAY_SLEEP ? scst::posix::kGfpMaySleep : 0; }
gfp_t os_gfp_dma(gfp_t gfp) { return gfp | scst::posix::kGfpDma; }

os_segment os_sg_take(scatterlist** sg) {
  scatterlist* entry = *sg;
  *sg = entry->last ? nullptr : entry + 1;
  return {entry->data, entry->length};
}
