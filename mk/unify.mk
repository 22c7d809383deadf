# SPDX-License-Identifier: GPL-2.0
# The C++ sources of a directory are compiled and linted in batches, which takes a third of the time. With UNIFY=
# each stands alone, which also shows a missing #include. The includer sets unified_dir and unified_sources.

# Programs link these or not, as they need.
standalone := %/main.cpp tests/unit/support/% pollmode/examples/%
define note_batch
batch_of_$(word 1,$1) := $(word 2,$1)
members_of_$(word 2,$1) += $(word 1,$1)
endef
ifneq ($(UNIFY),)
$(foreach pair,$(shell cd $(top) && awk -v out=$(unified_dir) -f scripts/unify.awk $(filter-out $(standalone),$(unified_sources))), \
	$(eval $(call note_batch,$(subst =, ,$(pair)))))
endif

# batched SOURCES: the same, but a batch stands for its members where all of them are wanted.
batched = $(sort $(foreach source,$1,$(or $(if $(filter-out $1,$(members_of_$(batch_of_$(source)))),,$(batch_of_$(source))),$(source))))
