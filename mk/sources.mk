# SPDX-License-Identifier: GPL-2.0
# Which sources make up what, and the warnings they must pass. Both Makefile and Kbuild read this.

# files DIRS, PATTERNS: the files at any depth, relative to the top.
walk = $(foreach entry,$(wildcard $(addsuffix /*,$1)),$(entry) $(call walk,$(entry)))
files = $(sort $(patsubst $(top)/%,%,$(filter $2,$(call walk,$(addprefix $(top)/,$1)))))
below = $(foreach file,$2,$(if $(findstring /$1/,$(file)),$(file)))
not_below = $(filter-out $(call below,$1,$2),$2)

sizes_source := core/os/linux/sizes.c
kernel_sources = $(filter-out $(sizes_source),$(call not_below,probes,$(call not_below,posix,$(call files,$1,%.c %.cpp))))
native_sources = $(call not_below,linux,$(call files,$1,%.cpp))
objects_in = $(patsubst %.cpp,$(BUILD)/$1/%.o,$(call batched,$2))
release_objects = $(call objects_in,release,$1)
checked_objects = $(call objects_in,checked,$1)

scst_dirs := core sgv handlers/passthrough/common
scst_vdisk_dirs := handlers/vdisk
iscsi_scst_dirs := targets/iscsi
scst_user_dirs := scst_user/module
scst_user_borrows := handlers/vdisk/sbc/range_lock.cpp handlers/passthrough/common/observations.cpp
scst_local_dirs := targets/local
scst_dlm_dirs := dlm
# Each of these is one C file, and scst.ko has the code that they share.
passthrough_dir := handlers/passthrough/linux
passthrough_modules := $(basename $(notdir $(wildcard $(top)/$(passthrough_dir)/*.c)))
# Stateless and not exported: each module gets its own copy.
support_dirs := core/base core/os

product_modules := scst scst_vdisk iscsi_scst scst_user scst_local scst_dlm $(passthrough_modules)
product_dirs := $(foreach module,$(product_modules),$($(module)_dirs)) $(passthrough_dir)
example_modules := $(basename $(notdir $(wildcard $(top)/Documentation/examples/*.c)))
kunit_modules := $(basename $(notdir $(wildcard $(top)/tests/kunit/*.c)))

cxx_warnings := -Wall -Wextra -Wvla -Wimplicit-fallthrough -Woverloaded-virtual -Wno-missing-field-initializers $(WERROR)
