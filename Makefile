# SPDX-License-Identifier: GPL-2.0
#
#   make [KDIR=DIR]                  the modules, for the running kernel or DIR, the programs and libscst_user
#   make install [KDIR=DIR] [DESTDIR=DIR]
#   make pollmode, install-pollmode, test-pollmode, bench-pollmode       the target in user space, on DPDK
#   make deb                         the Debian packages, in BUILD/deb; make test-packages tries them
#   make run [DISK=FILE]             serve a disk from a guest on 127.0.0.1
#   make test                        the tests and linters below, ending with one count
#   make test-unit [ONLY=NAME]       tests/unit/NAME, natively
#   make test-kunit [ONLY=NAME]      tests/kunit/NAME.c, under UML
#   make test-vm [ONLY=NAME[/SCRIPT]] [KERNELS="6.1 6.12 uml"]
#   make lint [FILES=...]            make format [FILES=...]
#   make soak-native [SOAK_SECONDS=300] [SEED=N]    the stress test at length, under ASan and under TSan
#   make fuzz [FUZZ_SECONDS=600] [ONLY=NAME]        tests/fuzz under libFuzzer
#   make bench [TARGETS="scstxx lio tgt"] [ROWS=REGEX] [CHECK=1] [PROFILE=N]
#   make bench-scale, bench-cores, bench-clock      slow stores, crowds and digests; two cores; wall-clock time
#   make bench-apply                 what large configurations cost
#   make modules-6.1                 only compile the modules for a guest kernel (also -6.12, -uml)
#   make vm SCRIPT=FILE [KERNEL=6.1] [ICOUNT=1]     run a script in a guest that has the modules
#   make test-modes                  the debug and perf builds, in a guest
#   make release2debug               switch the build mode: any two of release, debug and perf
#   make clean
#
# BUILD=DIR holds all output. MODULES="scst scst_vdisk" restricts which modules are built, and TOOLS= leaves out
# the programs. JOBS=N limits parallelism; WERROR= lets warnings pass. KERNEL_SOURCE=DIR is for qla2x00tgt.ko, where
# Debian's linux-source package is not the kernel's source. Documentation/testing.md has the rest.

top := $(CURDIR)
BUILD ?= build
JOBS ?= $(shell nproc)
TOOLS ?= scstadmin iscsi-scstd $(daemons)
WERROR ?= -Werror
UNIFY ?= 1
export BUILD WERROR UNIFY

MAKEFLAGS += --no-builtin-rules --no-print-directory
ifeq ($(MAKELEVEL),0)
MAKEFLAGS += -j$(JOBS)
endif
SHELL := /bin/bash
.DELETE_ON_ERROR:
.SECONDEXPANSION:
Q := $(if $(V),,@)

.PHONY: all install clean FORCE
all: modules tools library
install: install-modules install-tools install-library

clean:
	rm -rf $(BUILD)

include mk/sources.mk mk/qla2xxx.mk
unified_dir := $(abspath $(BUILD))/unified
unified_sources := $(call native_sources,$(product_dirs) scst_user/library scst_user/daemons pollmode tools tests/pollmode tests/unit tests/fuzz tests/vm/fc/adapter)
vpath %.cpp $(unified_dir)
include mk/unify.mk mk/mode.mk mk/user.mk mk/native.mk mk/kernel.mk mk/guest.mk mk/adapter.mk mk/bench.mk
include mk/lint.mk mk/test.mk mk/fuzz.mk mk/soak.mk mk/packages.mk mk/pollmode.mk
