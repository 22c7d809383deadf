# SPDX-License-Identifier: GPL-2.0
# The modules for a real server.

KDIR ?= /lib/modules/$(shell uname -r)/build
server_modules = $(or $(MODULES),$(product_modules))
release = $(shell cut -d'"' -f2 $(KDIR)/include/generated/utsrelease.h)

.PHONY: modules install-modules
modules:
	+$(Q)scripts/build-modules $(KDIR) "$(server_modules)" >/dev/null

install-modules: modules
	install -D -m 644 -t $(DESTDIR)/lib/modules/$(release)/extra $(server_modules:%=$(BUILD)/$(release)/%.ko)
	$(if $(DESTDIR),,depmod $(release))
