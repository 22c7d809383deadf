// SPDX-License-Identifier: GPL-2.0
#include "pollmode/stores/ramdisk.hpp"

#include <unistd.h>

#include "core/base/text.hpp"
#include "handlers/vdisk/settings.hpp"
#include "pollmode/runtime/error.hpp"
#include "pollmode/stores/ram_store.hpp"
#include "pollmode/stores/sdi_disk.hpp"

namespace scst::pollmode {
namespace {

scst_dev_type ramdisk_handler;

void destroy_ramdisk(scst_device* dev) {
  auto* const disk = static_cast<SdiDisk*>(scst_dev_get_dh_priv(dev));
  const std::unique_ptr<RamStore> store(static_cast<RamStore*>(&disk->store()));
  disk->disk().eraser.shut_down();
  delete disk;
}

int create_ramdisk(scst_dev_type* type, const char* name, const scst_param* params, unsigned count, scst_text* error) {
  vdisk::Parameters wanted{{.handler = vdisk::Handler::kNull}};  // whose sizes are read in the same way
  if (const int failure = vdisk::parse_parameters({params, count}, wanted, error)) return failure;
  if (wanted.size == 0) return fail(error, -EINVAL, "the parameter size or size_mb is required");
  if (const uint64_t most = sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE); wanted.size > most) {
    return fail(error, -EINVAL, "a ramdisk cannot exceed the host's %lu MiB of memory", most >> 20);
  }
  try {
    auto store = std::make_unique<RamStore>(name, wanted.size, wanted.block_size);
    auto disk = std::make_unique<SdiDisk>(*store);
    if (const int result = scst_create_virtual_device(type, name, disk.get(), error); result < 0) return result;
    static_cast<void>(disk.release());  // both to destroy_ramdisk()
    static_cast<void>(store.release());
    return 0;
  } catch (const Error& refusal) {
    return fail(error, -refusal.number, "%s", refusal.what());
  } catch (const std::bad_alloc&) {
    return fail(error, -ENOMEM, "out of memory");
  }
}

}  // namespace

void add_ramdisk_handler() {
  SdiDisk::describe(ramdisk_handler);
  ramdisk_handler.name = "ramdisk";
  ramdisk_handler.detach = destroy_ramdisk;
  ramdisk_handler.add_device = create_ramdisk;
  ramdisk_handler.add_device_parameters = "blocksize, size, size_mb";
  require_success(scst_register_dev_driver(&ramdisk_handler), "cannot add the handler ramdisk");
}

void remove_ramdisk_handler() { scst_unregister_dev_driver(&ramdisk_handler); }

}  // namespace scst::pollmode
