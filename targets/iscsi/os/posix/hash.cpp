// SPDX-License-Identifier: GPL-2.0
#include <openssl/evp.h>

#include <cerrno>
#include <memory>
#include <span>

#include "core/os/posix/host.hpp"
#include "targets/iscsi/os/os.h"

int iscsi_hash(const char* algorithm, const iscsi_hash_input* inputs, size_t count, uint8_t* digest,
               size_t digest_size) {
  scst::posix::might_sleep();
  const EVP_MD* hash = EVP_get_digestbyname(algorithm);
  if (hash == nullptr) return -ENOENT;
  if (static_cast<size_t>(EVP_MD_get_size(hash)) != digest_size) return -EINVAL;
  const std::unique_ptr<EVP_MD_CTX, decltype(&EVP_MD_CTX_free)> context(EVP_MD_CTX_new(), EVP_MD_CTX_free);
  if (!context) return -ENOMEM;
  bool good = EVP_DigestInit_ex(context.get(), hash, nullptr) == 1;
  for (const iscsi_hash_input& input : std::span(inputs, count)) {
    good = good && EVP_DigestUpdate(context.get(), input.data, input.length) == 1;
  }
  return good && EVP_DigestFinal_ex(context.get(), digest, nullptr) == 1 ? 0 : -EIO;
}
