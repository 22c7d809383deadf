# SPDX-License-Identifier: GPL-2.0
# The modules for a real server.

KDIR ?= /lib/modules/$(shell uname -r)/build
server_modules = $(or $(MODULES),$(product_modules) $(optional_modules))
release = $(shell cut -d'"' -f2 $(KDIR)/include/generated/utsrelease.h)

.PHONY: modules install-modules
modules:
	+$(Q)KEEP_GOING=yes scripts/build-modules $(KDIR) "$(server_modules)" >/dev/null

install-modules: modules
	install -D -m 644 -t $(DESTDIR)/lib/modules/$(release)/extra $$(sed 's/\.k\?o$$/.ko/' $(BUILD)/$(release)/modules.order)
	install -m 644 $(BUILD)/$(release)/Module.symvers $(DESTDIR)/lib/modules/$(release)/extra/scst.symvers
	$(if $(DESTDIR),,depmod $(release))
