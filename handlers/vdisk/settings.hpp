// SPDX-License-Identifier: GPL-2.0
// The parameters of add_device.
#pragma once

#include <scst/scst_config.h>

#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

namespace scst::vdisk {

enum class Handler : uint8_t { kFile, kBlock, kNull, kCdrom };

inline constexpr uint32_t kDefaultBlockSize = 512;
inline constexpr uint32_t kCdromBlockSize = 2048;
inline constexpr uint64_t kDefaultNullSize = 2748779069440;
inline constexpr uint64_t kMaxSize = INT64_MAX;

// What is fixed for the life of a device.
struct Settings {
  Handler handler;
  uint32_t block_size = kDefaultBlockSize;
  bool read_only = false;
  bool write_through = false;
  bool nv_cache = false;
  bool removable = false;
  bool rotational = true;
  bool tst = true;
  bool dummy = false;
  bool o_direct = false;
  bool wait_for_store = false;
  std::optional<bool> thin_provisioned;  // if given
};

// And the first values of what is not. The strings belong to the caller of add_device.
struct Parameters : Settings {
  const char* filename = nullptr;
  const char* t10_dev_id = nullptr;
  uint64_t size = 0;  // 0 if not given
  bool active = true;
  bool async = false;
  bool bind_alua_state = false;
  bool cluster_mode = false;
};

// Each of these returns 0, or a negative errno and a reason.

// `parameters` comes with its handler set, and gets that handler's defaults. The core has refused the names that the
// handler does not list.
[[nodiscard]] int parse_parameters(std::span<const scst_param> given, Parameters& parameters, scst_text* error);
[[nodiscard]] int parse_flag(const char* what, std::string_view text, bool& flag, scst_text* error);
// For "size" and "size_mb". Gives bytes.
[[nodiscard]] int parse_size(const char* what, std::string_view text, uint64_t& bytes, scst_text* error);
[[nodiscard]] int check_whole_blocks(const char* what, uint64_t bytes, uint32_t block_size, scst_text* error);
[[nodiscard]] int check_filename(std::string_view path, scst_text* error);
// For upstream's attributes of protection information, which is lacking here: accepts only "off".
[[nodiscard]] int check_left_off(const char* what, std::string_view text, scst_text* error);

}  // namespace scst::vdisk
