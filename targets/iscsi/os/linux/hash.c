// SPDX-License-Identifier: GPL-2.0
#include <crypto/hash.h>
#include <linux/err.h>

#include "targets/iscsi/os/os.h"

static int hash_with(struct crypto_shash *tfm, const struct iscsi_hash_input *inputs, size_t count,
		     uint8_t *digest)
{
	SHASH_DESC_ON_STACK(desc, tfm);
	size_t i;
	int error;

	desc->tfm = tfm;
	error = crypto_shash_init(desc);
	for (i = 0; i < count && !error; i++)
		error = crypto_shash_update(desc, inputs[i].data, inputs[i].length);
	if (!error)
		error = crypto_shash_final(desc, digest);
	shash_desc_zero(desc);
	return error;
}

int iscsi_hash(const char *algorithm, const struct iscsi_hash_input *inputs, size_t count,
	       uint8_t *digest, size_t digest_size)
{
	struct crypto_shash *tfm = crypto_alloc_shash(algorithm, 0, 0);
	int error;

	if (IS_ERR(tfm))
		return PTR_ERR(tfm);
	error = crypto_shash_digestsize(tfm) == digest_size ?
			hash_with(tfm, inputs, count, digest) :
			-EINVAL;
	crypto_free_shash(tfm);
	return error;
}
