// SPDX-License-Identifier: GPL-2.0
// The pages of data buffers. A mempool puts a header before each object, so its objects only name pages of a zone.
#include <cstring>
#include <span>
#include <vector>

#include "core/os/posix/host.hpp"
#include "pollmode/os/pools.hpp"
#include "pollmode/runtime/dpdk.hpp"
#include "sgv/os/os.h"

namespace {

class PagePool {
 public:
  explicit PagePool(unsigned count) : zone_(size_t{count} * OS_PAGE_SIZE), pool_(sizeof(uint8_t*), count, 0) {
    names_.reserve(count);
    for (size_t index = 0; index < count; ++index) {
      names_.push_back(static_cast<uint8_t**>(pool_.take()));
      *names_.back() = zone_.start() + index * OS_PAGE_SIZE;
    }
    for (uint8_t** const name : names_) pool_.give_back(name);
  }

  size_t count() const { return names_.size(); }

  uint8_t* take() {
    auto* const name = static_cast<uint8_t**>(pool_.take());
    return name != nullptr ? *name : nullptr;
  }

  void give_back(const uint8_t* page) { pool_.give_back(names_[(page - zone_.start()) / OS_PAGE_SIZE]); }

 private:
  scst::pollmode::Zone zone_;
  scst::pollmode::ObjectPool pool_;
  std::vector<uint8_t**> names_;  // by page
};

PagePool* page_pool;

}  // namespace

void scst::pollmode::create_page_pool(unsigned megabytes) {
  page_pool = new PagePool(megabytes * ((1 << 20) / OS_PAGE_SIZE));
}

unsigned sgv_os_pages_alloc(scatterlist* entry, unsigned /*most*/, gfp_t /*gfp*/) {
  uint8_t* const page = page_pool->take();
  if (page == nullptr) return 0;
  std::memset(page, 0, OS_PAGE_SIZE);
  *entry = {nullptr, page, OS_PAGE_SIZE, entry->last};
  return 1;
}

void sgv_os_pages_put(scatterlist* list, unsigned count) {
  for (const scatterlist& entry : std::span(list, count)) {
    for (size_t at = 0; at < entry.length; at += OS_PAGE_SIZE) page_pool->give_back(entry.data + at);
  }
}

// A socket copies what a process sends.
bool sgv_os_pages_shared(scatterlist* /*list*/, unsigned /*count*/) { return false; }

unsigned long sgv_os_total_pages() { return page_pool->count(); }
