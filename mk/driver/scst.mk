# SPDX-License-Identifier: GPL-2.0
# Included by the Kbuild file of a target driver or a device handler: SCST's headers, and the symbols of its modules.

scst_driver_kit := $(dir $(lastword $(MAKEFILE_LIST)))
ccflags-y += -I$(scst_driver_kit)include

# From DKMS, or else from 'make install'.
SCST_SYMVERS ?= $(firstword $(wildcard /var/lib/dkms/scstxx/kernel-$(KERNELRELEASE)-*/module/Module.symvers \
	/lib/modules/$(KERNELRELEASE)/extra/scst.symvers))
ifeq ($(SCST_SYMVERS),)
$(warning SCST's modules are not installed for Linux $(KERNELRELEASE), so their symbols will be undefined)
endif
KBUILD_EXTRA_SYMBOLS += $(SCST_SYMVERS)
