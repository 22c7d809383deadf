// SPDX-License-Identifier: GPL-2.0
#include "handlers/vdisk/settings.hpp"

#include <algorithm>
#include <array>

#include "core/base/errno.hpp"
#include "core/base/text.hpp"

namespace scst::vdisk {
namespace {

constexpr uint32_t kMaxBlockSize = 64 << 10;

struct Flag {
  std::string_view name;
  bool Parameters::*member;
};

constexpr auto kFlags = std::to_array<Flag>({
    {"active", &Parameters::active},
    {"async", &Parameters::async},
    {"bind_alua_state", &Parameters::bind_alua_state},
    {"cluster_mode", &Parameters::cluster_mode},
    {"dummy", &Parameters::dummy},
    {"nv_cache", &Parameters::nv_cache},
    {"o_direct", &Parameters::o_direct},
    {"read_only", &Parameters::read_only},
    {"removable", &Parameters::removable},
    {"rotational", &Parameters::rotational},
    {"tst", &Parameters::tst},
    {"wait_for_store", &Parameters::wait_for_store},
    {"write_through", &Parameters::write_through},
});

int parse_block_size(const scst_param& param, uint32_t& block_size, scst_text* error) {
  const uint64_t value = parse_number(param.value).value_or(0);
  if (value < kDefaultBlockSize || value > kMaxBlockSize || (value & (value - 1)) != 0) {
    return fail(error, -EINVAL, "blocksize must be a power of two from %u to %u, not \"%s\"", kDefaultBlockSize,
                kMaxBlockSize, param.value);
  }
  block_size = value;
  return 0;
}

int parse_parameter(const scst_param& param, Parameters& parameters, scst_text* error) {
  const std::string_view name = param.name;
  for (const Flag& flag : kFlags) {
    if (flag.name == name) return parse_flag(param.name, param.value, parameters.*flag.member, error);
  }
  if (name == "filename") {
    parameters.filename = param.value;
    return check_filename(param.value, error);
  }
  if (name == "t10_dev_id") {
    parameters.t10_dev_id = param.value;
    return 0;
  }
  if (name == "blocksize") return parse_block_size(param, parameters.block_size, error);
  if (name == "size" || name == "size_mb") {
    if (const int failure = parse_size(param.name, param.value, parameters.size, error)) return failure;
    return parameters.size > 0 ? 0 : fail(error, -EINVAL, "%s may not be 0", param.name);
  }
  if (name == "numa_node_id") return 0;  // the core's
  if (name == "thin_provisioned")
    return parse_flag(param.name, param.value, parameters.thin_provisioned.emplace(), error);
  return check_left_off(param.name, param.value, error);
}

}  // namespace

int parse_parameters(std::span<const scst_param> given, Parameters& parameters, scst_text* error) {
  parameters.bind_alua_state = parameters.handler == Handler::kBlock;
  for (const scst_param& param : given) {
    if (const int failure = parse_parameter(param, parameters, error)) return failure;
  }
  if (parameters.handler == Handler::kCdrom) {
    parameters.block_size = kCdromBlockSize;
    parameters.read_only = parameters.removable = true;
    parameters.active = false;
  } else if (parameters.handler != Handler::kNull && parameters.filename == nullptr) {
    return fail(error, -EINVAL, "the parameter filename is required");
  }
  if (parameters.handler == Handler::kFile && parameters.read_only &&
      (parameters.write_through || parameters.nv_cache)) {
    return fail(error, -EINVAL, "read_only cannot be combined with write_through or nv_cache");
  }
  if (parameters.o_direct && !parameters.async) return fail(error, -EINVAL, "o_direct needs async=1");
  return check_whole_blocks("size", parameters.size, parameters.block_size, error);
}

int parse_flag(const char* what, std::string_view text, bool& flag, scst_text* error) {
  const uint64_t value = parse_number(text).value_or(2);
  if (value > 1) return fail(error, -EINVAL, "%s must be 0 or 1, not \"%.*s\"", what, SCST_SV(text));
  flag = value == 1;
  return 0;
}

int parse_size(const char* what, std::string_view text, uint64_t& bytes, scst_text* error) {
  const unsigned shift = std::string_view(what) == "size_mb" ? 20 : 0;
  uint64_t value = 0;
  if (const int failure = parse_setting(what, text, 0, kMaxSize >> shift, value, error)) return failure;
  bytes = value << shift;
  return 0;
}

int check_whole_blocks(const char* what, uint64_t bytes, uint32_t block_size, scst_text* error) {
  if ((bytes & (block_size - 1)) == 0) return 0;
  return fail(error, -EINVAL, "%s must be a multiple of the block size, %u", what, block_size);
}

int check_filename(std::string_view path, scst_text* error) {
  if (std::any_of(path.begin(), path.end(), is_control)) {
    return fail(error, -EINVAL, "filename may not hold control characters");
  }
  if (path.starts_with('/')) return 0;
  return fail(error, -EINVAL, "filename must be an absolute path, not \"%.*s\"", SCST_SV(path));
}

int check_left_off(const char* what, std::string_view text, scst_text* error) {
  if (parse_number(text) == 0 || trim(text) == "none" || asks_for_default(text)) return 0;
  return fail(error, -EOPNOTSUPP, "%s cannot be \"%.*s\": protection information is not supported", what,
              SCST_SV(text));
}

}  // namespace scst::vdisk
