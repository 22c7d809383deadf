# SPDX-License-Identifier: GPL-2.0
# What a server gets besides the modules and the programs, and the Debian packages of it all.

UNITDIR ?= $(PREFIX)/lib/systemd/system
package_version = $(shell sed -n '1s/.*(\(.*\)).*/\1/p' debian/changelog)

# fill_in MODE, TEMPLATE, FILE
fill_in = sed 's|@SBINDIR@|$(PREFIX)/sbin|g; s|@VERSION@|$(package_version)|; s|@MODULES@|$(server_modules)|' $2 | \
	install -D -m $1 /dev/stdin $(DESTDIR)$3

.PHONY: install-service install-monitoring install-ocf install-driver-kit install-dkms deb test-packages
install: $(if $(filter scstadmin,$(TOOLS)),install-service install-monitoring) install-ocf install-driver-kit

service_dir := tools/scstadmin/service
install-service:
	$(Q)$(call fill_in,644,$(service_dir)/scst.service.in,$(UNITDIR)/scst.service)
	$(Q)$(call fill_in,755,$(service_dir)/scst.init.sh,/etc/init.d/scst)
	$(Q)test -e $(DESTDIR)/etc/default/scst || install -D -m 644 $(service_dir)/scst.default $(DESTDIR)/etc/default/scst

install-monitoring:
	$(Q)$(call fill_in,644,monitoring/scst-metrics.service.in,$(UNITDIR)/scst-metrics.service)
	install -D -m 644 -t $(DESTDIR)$(UNITDIR) monitoring/scst-metrics.timer
	install -D -m 644 -t $(DESTDIR)$(PREFIX)/share/scstxx monitoring/scst-alerts.yml

# Pacemaker looks nowhere else, whatever the prefix.
OCF_ROOT ?= /usr/lib/ocf
install-ocf:
	install -D -t $(DESTDIR)$(OCF_ROOT)/resource.d/scstxx tools/ocf/TargetGroup

# A module must not see the rest of /usr/include, so it gets a directory with nothing but a link.
install-driver-kit:
	install -D -m 644 -t $(DESTDIR)$(PREFIX)/include/scst $(wildcard include/scst/*.h)
	install -D -m 644 -t $(DESTDIR)$(PREFIX)/share/scstxx/driver mk/driver/scst.mk
	$(Q)install -d $(DESTDIR)$(PREFIX)/share/scstxx/driver/include && \
		ln -sfn ../../../../include/scst $(DESTDIR)$(PREFIX)/share/scstxx/driver/include/scst
# Both install some of the headers.
install-driver-kit: | $(if $(filter install install-library,$(MAKECMDGOALS)),install-library)

dkms_dir = /usr/src/scstxx-$(package_version)
dkms_sources = Kbuild $(call files,mk,%.mk %.lds %.hpp %.c) mk/dkms/build \
	$(addprefix scripts/,build-modules lib.sh qla2xxx-headers unify.awk) \
	$(call not_below,posix,$(call files,$(product_dirs) include,%.c %.h %.cpp %.hpp))
install-dkms:
	$(Q)install -d $(DESTDIR)$(dkms_dir) && cp --parents -t $(DESTDIR)$(dkms_dir) $(dkms_sources)
	$(Q)$(call fill_in,644,mk/dkms/dkms.conf.in,$(dkms_dir)/dkms.conf)

deb:
	$(Q)JOBS=$(JOBS) scripts/build-packages

# ONLY= takes some of the steps of tests/packages/run, and then the packages are not built again.
test-packages:
	$(call run_suites,$(results)/packages)
$(BUILD)/results/packages: $(if $(ONLY),,deb) packages-guest FORCE
	$(Q)JOBS=$(JOBS) tests/packages/run $(ONLY) >$@
