# SPDX-License-Identifier: GPL-2.0
# qla2x00tgt.ko, which needs qla2xxx's private headers. Both Makefile and Kbuild read this, after sources.mk.

qla2x00tgt_dirs := targets/qla2x00t
product_dirs += $(qla2x00tgt_dirs)
# To scripts/build-modules, the + means: only if it can be built.
optional_modules += +qla2x00tgt

libqla2x00t_sources := $(call native_sources,$(qla2x00tgt_dirs))
libscripted_disk_sources := tests/unit/iscsi/scripted_disk.cpp
qla2x00t_archives := support scripted_disk qla2x00t core
