// SPDX-License-Identifier: GPL-2.0
#include "pollmode/stores/sdi_disk.hpp"

#include <bit>
#include <cstring>
#include <optional>

#include "core/base/text.hpp"
#include "handlers/vdisk/sbc/dispatch.hpp"
#include "pollmode/control/service.hpp"
#include "pollmode/runtime/cores.hpp"
#include "pollmode/runtime/error.hpp"
#include "pollmode/stores/sdi_request.hpp"

namespace scst::pollmode {
namespace {

constexpr unsigned kPooledRequests = 4096;

struct SdiShared {
  sbc::Resources resources;
  ObjectPool requests{sizeof(SdiRequest), kPooledRequests, core_count()};
};
SdiShared* sdi_shared;

// A disk that a program has registered. As with scst_user, it has a handler of its own.
struct RegisteredDisk {
  explicit RegisteredDisk(sdi_disk_t& store) : disk(store) {}
  SdiDisk disk;
  scst_dev_type type{};
};

sdi_disk_t& checked(sdi_disk_t& store) {
  constexpr uint32_t kLargestBlock = 64 << 10;
  check_name(store.name, "disk");
  if (!std::has_single_bit(store.block_size) || store.block_size < 512 || store.block_size > kLargestBlock) {
    throw Error(EINVAL, "the block size must be a power of two from 512 to 65536");
  }
  if (store.sectors == 0 || store.sectors > INT64_MAX / store.block_size) {
    throw Error(EINVAL, "a disk must have at least one block, and less than 8 EiB");
  }
  const sdi_ops_t* const ops = store.ops;
  if (ops == nullptr || ops->read_async == nullptr) throw Error(EINVAL, "a disk needs read_async");
  if (store.read_only == 0 && ops->write_async == nullptr) throw Error(EINVAL, "a writable disk needs write_async");
  if (store.write_cache != 0 && ops->flush == nullptr) throw Error(EINVAL, "a disk with a write cache needs flush");
  return store;
}

sbc::Traits traits_of(const sdi_disk_t& store) {
  return {.block_shift = static_cast<unsigned>(std::countr_zero(store.block_size)),
          .cache_mode = store.write_cache != 0 ? sbc::CacheMode::kWriteBack : sbc::CacheMode::kWriteThrough,
          .rotational = false};
}

void name_disk(sbc::Disk& disk, sbc::IdField field, const char* what, std::span<const char> room) {
  const std::string_view text(room.data(), strnlen(room.data(), room.size()));
  TextBuffer<200> error;
  if (!text.empty() && disk.identity.assign(field, what, text, &error) < 0) throw Error(EINVAL, error.c_str());
}

sbc::Disk& sbc_disk_of(void* device_data) { return SdiDisk::of(device_data).disk(); }

// The write that has begun for a command's own request. The other requests, BlockingIo's, come with their space
// cleared.
SdiRequest*& begun_write(sbc::Request& request) { return *reinterpret_cast<SdiRequest**>(request.store_space.data()); }

int attach_disk(scst_device* dev) {
  SdiDisk& self = SdiDisk::of(scst_dev_get_dh_priv(dev));
  if (const int failure = self.disk().modes.attach(dev)) return failure;
  scst_dev_set_block_size(dev, self.store().block_size);
  scst_dev_set_read_only(dev, self.store().read_only != 0);
  scst_dev_subscribe(dev, SCST_EVENT_OVERDUE, true);
  return 0;
}

enum Fact : uint8_t { kBytes, kMebibytes, kBlockSize, kSerial };

int show_fact(void* owner, const scst_attr* attr, scst_text* out) {
  SdiDisk& self = SdiDisk::of(owner);
  if (attr->id == kSerial) {
    self.disk().identity.show(sbc::IdField::kSerial, out);
    return SCST_ATTR_PLAIN;
  }
  const uint32_t block_size = self.store().block_size;
  const unsigned long long bytes = self.store().sectors * block_size;
  append(out, "%llu", attr->id == kBlockSize ? block_size : attr->id == kBytes ? bytes : bytes >> 20);
  const bool is_key = attr->id == kBytes || (attr->id == kBlockSize && block_size != 512);
  return is_key && self.store().internal == nullptr ? SCST_ATTR_KEY : SCST_ATTR_PLAIN;  // a program's is its own affair
}

constexpr std::array<scst_attr, 5> kFacts{{{"size", 0444, show_fact, nullptr, kBytes},
                                           {"size_mb", 0444, show_fact, nullptr, kMebibytes},
                                           {"blocksize", 0444, show_fact, nullptr, kBlockSize},
                                           {"usn", 0444, show_fact, nullptr, kSerial}}};

}  // namespace

void start_sdi() {
  sdi_shared = new SdiShared;
  if (!sdi_shared->resources.init("sdi")) throw std::bad_alloc();
}

void stop_sdi() { delete std::exchange(sdi_shared, nullptr); }

ObjectPool& SdiDisk::request_pool() { return sdi_shared->requests; }

void SdiDisk::describe(scst_dev_type& type) {
  sbc::set_callbacks<sbc_disk_of>(type);
  type.attach = attach_disk;
  type.detach = [](scst_device* dev) { sbc_disk_of(scst_dev_get_dh_priv(dev)).eraser.shut_down(); };
  type.on_event = [](scst_device* dev, scst_event /*overdue*/) {
    sbc_disk_of(scst_dev_get_dh_priv(dev)).ranges.raise_fences();
  };
  type.parse = parse;
  type.alloc_data_buf = begin_write;
  type.alloc_data_buf_atomic = true;
  type.on_free_cmd = [](scst_cmd* cmd) {
    if (void* const request = scst_cmd_get_dh_priv(cmd)) static_cast<SdiRequest*>(request)->end();
  };
  type.dev_attrs = kFacts.data();
}

SdiDisk::SdiDisk(sdi_disk_t& store)
    : store_(checked(store)),
      disk_(sdi_shared->resources, store.name, "SCST_SDI", scst_get_setup_id(), traits_of(store)) {
  name_disk(disk_, sbc::IdField::kVendor, "vendor_id", store.vendor_id);
  name_disk(disk_, sbc::IdField::kProduct, "model_id", store.model_id);
  name_disk(disk_, sbc::IdField::kRevision, "revision_id", store.revision_id);
  name_disk(disk_, sbc::IdField::kSerial, "sn", store.sn);
  if (!disk_.init() || scst_init_percpu_mem_lim(&memory_limit_) != 0) throw std::bad_alloc();
  disk_.blocks = store.sectors;
  disk_.start(*this);
}

SdiDisk::~SdiDisk() { scst_destroy_mem_lim(&memory_limit_); }

// A plain READ gets its buffer from the store.
int SdiDisk::parse(scst_cmd* cmd) {
  const int next = sbc::parse(sbc_disk_of(scst_cmd_get_dev_priv(cmd)), cmd);
  const sbc::Command command(cmd);
  sbc::Task& task = sbc::Task::of(command);
  begun_write(task) = nullptr;
  if (is_plain_transfer(command.cdb()[0]) && command.returns_data() && !task.streamed) scst_cmd_defer_data_buf(cmd);
  return next;
}

int SdiDisk::begin_write(scst_cmd* cmd) {
  const sbc::Command command(cmd);
  if (!is_plain_transfer(command.cdb()[0])) return SCST_CMD_STATE_DEFAULT;
  SdiDisk& self = of(scst_cmd_get_dev_priv(cmd));
  SdiRequest* write = nullptr;
  if (const int error = SdiRequest::begin_write(self, command.lba(), command.buffer_length(), write)) {
    sbc::report_failure(self.disk_, command, sbc::Access::kWrite, error);
    return SCST_CMD_STATE_PRE_DEV_DONE;
  }
  write->belong_to(cmd);
  begun_write(sbc::Task::of(command)) = write;
  return SCST_CMD_STATE_DEFAULT;
}

int SdiDisk::read(sbc::Request& request) {
  SdiRequest* const made = SdiRequest::create(*this, disk_.blocks_in(request.offset), request.length, false);
  if (made == nullptr) return -ENOMEM;
  // Only a command's own request can be without a buffer.
  if (request.sg == nullptr) made->belong_to(static_cast<sbc::Task&>(request).command.core());
  made->start_read(request);
  return sbc::kPending;
}

int SdiDisk::write(sbc::Request& request) {
  if (store_.ops->write_async == nullptr) return -EROFS;
  SdiRequest* begun = begun_write(request);
  const int error =
      begun == nullptr ? SdiRequest::begin_write(*this, disk_.blocks_in(request.offset), request.length, begun) : 0;
  if (error != 0) return error;
  begun->start_write(request);
  return sbc::kPending;
}

int SdiDisk::flush(uint64_t /*offset*/, uint64_t /*length*/, bool may_block) {
  if (store_.write_cache == 0) return 0;
  return may_block ? as_errno(store_.ops->flush(&store_)) : sbc::kWouldBlock;
}

}  // namespace scst::pollmode

int sdi_disk_register(sdi_disk_t* disk) {
  using namespace scst::pollmode;
  return run_waiting([&] {
    if (disk->internal != nullptr) throw Error(EEXIST, "the disk is registered already");
    auto made = std::make_unique<RegisteredDisk>(*disk);
    made->type.name = disk->name;
    SdiDisk::describe(made->type);
    require_success(scst_register_dev_driver(&made->type), std::string("cannot add the handler ") + disk->name);
    disk->internal = made.get();
    scst::TextBuffer<200> error;
    if (const int result = scst_create_virtual_device(&made->type, disk->name, &made->disk, &error); result < 0) {
      scst_unregister_dev_driver(&made->type);
      disk->internal = nullptr;
      throw Error(-result, error.c_str());
    }
    static_cast<void>(made.release());
    ++registrations;
    return 0;
  });
}

int sdi_disk_unregister(sdi_disk_t* disk) {
  using namespace scst::pollmode;
  return run_waiting([&] {
    const std::unique_ptr<RegisteredDisk> registered(static_cast<RegisteredDisk*>(disk->internal));
    if (!registered) throw Error(ENOENT, "the disk is not registered");
    scst_unregister_dev_driver(&registered->type);
    disk->internal = nullptr;
    --registrations;
    return 0;
  });
}
