# SPDX-License-Identifier: GPL-2.0
# The poll-mode target: libscst_poll, scst-polld and its commands. Nothing else needs DPDK.

poll_dir := $(BUILD)/pollmode
# pollmode/ has its own form of these parts of the seam.
poll_replaced := $(addprefix core/os/posix/,memory.cpp sync.cpp thread.cpp) sgv/os/posix/pages.cpp \
	targets/iscsi/os/posix/scheduling.cpp handlers/vdisk/os/posix/queue.cpp
poll_own_dirs := $(addprefix pollmode/,control os ports runtime stores)
poll_sources := $(filter-out $(poll_replaced),$(call native_sources,core sgv handlers/vdisk targets/iscsi $(poll_own_dirs)))
poll_library := $(BUILD)/lib/libscst_poll.a
poll_commands := sctgt_hg sctgt_lun ramdisk_adm
poll_programs := $(addprefix $(BUILD)/sbin/,scst-polld $(poll_commands))

# The file holds the directory of scripts/dpdk-files. By their run-time names, the libraries need no libdpdk-dev.
dpdk_file := $(poll_dir)/dpdk
dpdk_dir = $(file <$(dpdk_file))
dpdk_machine := $(if $(filter x86_64%,$(MAKE_HOST)),-march=corei7)
dpdk_flags = $(dpdk_machine) -isystem $(dpdk_dir)/include/dpdk -isystem $(dpdk_dir)/include/$(shell $(CXX) -print-multiarch)/dpdk
# Nothing refers to the driver of the mempools: it registers itself.
poll_libraries := -l:librte_eal.so.23 -l:librte_mempool.so.23 -l:librte_ring.so.23 \
	-Wl,--push-state,--no-as-needed,-l:librte_mempool_ring.so.23,--pop-state -luring -lcrypto -pthread
poll_flags := $(dpdk_machine) -fno-gnu-unique -ffunction-sections
# What a command passes through is optimised as a whole, so that the seam and the drivers' API cost no calls.
poll_lto_flags := -flto -DSCST_LINK_TIME_OPTIMISED -fvisibility=hidden -fno-semantic-interposition
poll_lto_dirs := $(addprefix core/,api os scsi task topology) sgv handlers/vdisk targets/iscsi/os \
	$(addprefix pollmode/,os ports runtime stores)

$(dpdk_file): FORCE
	$(Q)mkdir -p $(@D) && dir=$$(scripts/dpdk-files) && { [[ -e $@ && $$(<$@) == "$$dir" ]] || echo "$$dir" >$@; }

$(poll_dir)/%.o: %.cpp | $(dpdk_file)
	$(call compile,$(CPPFLAGS) $(CXXFLAGS) $(poll_flags) $(dpdk_flags) $(if $(filter $(poll_lto_dirs:=/%),$*),$(poll_lto_flags)))

$(poll_dir)/target.o: $(call objects_in,pollmode,$(poll_sources)) $(BUILD)/lists/poll_sources
	@echo "  LTO     $@"
	$(Q)$(CXX) $(CXXFLAGS) $(poll_flags) -flto -flto-partition=one -r -flinker-output=nolto-rel -nostdlib $(filter %.o,$^) -o $@

# One object, in which only the API stays global. Unique symbols cannot be made local until they are weak.
$(poll_library): $(poll_dir)/target.o $(BUILD)/release/libscstadmin.a
	@mkdir -p $(@D) && echo "  AR      $@"
	$(Q)$(LD) -r --force-group-allocation $^ -o $(@:.a=.o)
	$(Q)$(OBJCOPY) $$(nm $(@:.a=.o) | sed -n 's/^[0-9a-f]* u /-W /p') $(@:.a=.o)
	$(Q)$(OBJCOPY) --wildcard -G 'sctgt_*' -G 'sdi_*' $(@:.a=.o)
	$(Q)rm -f $@ && $(AR) rcs $@ $(@:.a=.o) && rm $(@:.a=.o)

define link_with_poll_library
	@mkdir -p $(@D) && echo "  LD      $@"
	$(Q)$(CXX) $(LDFLAGS) $(filter %.o %.a,$^) -Wl,--gc-sections $(poll_libraries) $1 -o $@
endef

$(BUILD)/sbin/scst-polld: $(BUILD)/release/pollmode/programs/scst-polld/main.o $(poll_dir)/target.o $(BUILD)/release/libscstadmin.a
	$(link_with_poll_library)

$(BUILD)/sbin/sctgt_hg: $(BUILD)/release/pollmode/programs/sctgt_hg/main.o $(BUILD)/release/libscstadmin.a
	@mkdir -p $(@D) && echo "  LD      $@"
	$(Q)$(CXX) $(LDFLAGS) $^ -o $@
$(BUILD)/sbin/sctgt_lun $(BUILD)/sbin/ramdisk_adm: $(BUILD)/sbin/sctgt_hg
	$(Q)ln -sf $(<F) $@

.PHONY: pollmode install-pollmode
pollmode: $(poll_programs) $(poll_library) $(BUILD)/sbin/scstadmin

# The compiler may be among what is missing.
ifneq ($(filter %pollmode,$(MAKECMDGOALS)),)
$(call release_objects,$(scstadmin_sources) $(call files,pollmode/programs,%.cpp)): | $(dpdk_file)
endif

install-pollmode: $(poll_programs) $(poll_library)
	install -D -t $(DESTDIR)$(PREFIX)/sbin $(BUILD)/sbin/scst-polld $(BUILD)/sbin/sctgt_hg
	install -D -m 644 -t $(DESTDIR)$(PREFIX)/share/man/man8 $(call files,pollmode/programs,%.8)
	$(Q)for name in sctgt_lun ramdisk_adm; do ln -sf sctgt_hg "$(DESTDIR)$(PREFIX)/sbin/$$name" && \
		ln -sf sctgt_hg.8 "$(DESTDIR)$(PREFIX)/share/man/man8/$$name.8" || exit; done
	install -D -m 644 -t $(DESTDIR)$(LIBDIR) $(poll_library)
	install -D -m 644 -t $(DESTDIR)$(PREFIX)/include/scst/poll $(call files,include/scst/poll,%.h)
	install -D -m 644 -t $(DESTDIR)$(PREFIX)/share/doc/scstxx-pollmode/examples $(call files,pollmode/examples,%.cpp)
	$(Q)install -d $(DESTDIR)$(LIBDIR)/pkgconfig && \
		version=$$(sed -n 's/^#define SCST_VERSION_STRING "\(.*\)"/\1/p' include/scst/scst_const.h) && \
		sed "s|@PREFIX@|$(PREFIX)|; s|@LIBDIR@|$(LIBDIR)|; s|@VERSION@|$$version|; s|@LIBRARIES@|$(poll_libraries)|" \
		pollmode/scst_poll.pc.in | install -m 644 /dev/stdin $(DESTDIR)$(LIBDIR)/pkgconfig/scst_poll.pc

# Tests. Those of 'make test' run under the sanitizers, on the unit tests' objects of the logic.

poll_checked := $(BUILD)/checked/poll
poll_checked_objects := $(call checked_objects,$(poll_sources)) $(BUILD)/release/libscstadmin.a $(BUILD)/lists/poll_sources
poll_test_sources := $(call files,tests/pollmode,%.cpp)
poll_scenarios := guide daemon
poll_root := $(poll_dir)/root

$(call checked_objects,$(call files,pollmode/runtime,%.cpp)): | $(dpdk_file)
$(call checked_objects,$(call files,pollmode/runtime,%.cpp)): private native_flags += $(dpdk_flags)

$(poll_checked)/scst-polld: $(BUILD)/checked/pollmode/programs/scst-polld/main.o $(poll_checked_objects)
	$(call link_with_poll_library,$(sanitizers))
$(poll_checked)/pollmode: $(call checked_objects,$(poll_test_sources)) $(poll_checked_objects) $(BUILD)/lists/poll_test_sources
	$(call link_with_poll_library,$(sanitizers) -lgtest_main -lgtest)

$(results)/pollmode: $(poll_checked)/pollmode $(poll_checked)/scst-polld $(poll_commands:%=$(BUILD)/sbin/%) $(BUILD)/sbin/scstadmin FORCE
	$(Q){ tests/unit/run $<; tests/pollmode/run "$(filter-out $< FORCE,$^)" $(poll_scenarios); } >$@

$(results)/pollmode-installed: pollmode FORCE
	+$(Q)rm -rf $(poll_root) && $(MAKE) install-pollmode DESTDIR=$(poll_root) PREFIX=/usr/local LIBDIR=/usr/local/lib >/dev/null
	$(Q){ tests/pollmode/installed $(poll_root); tests/pollmode/run "$(BUILD)/sbin/scstadmin $(poll_root)/examples/* \
		$(poll_root)/usr/local/sbin/*" $(poll_scenarios) examples conformance; } >$@

$(results)/pollmode-guest-%: $(BUILD)/sbin/scst-polld $(BUILD)/sbin/scstadmin kernel-% guest-root FORCE
	$(Q)tests/pollmode/guest $* $(wordlist 1,2,$^) >$@

.PHONY: test-pollmode bench-pollmode
test-pollmode: packages-test
	$(call run_suites,$(addprefix $(results)/pollmode,$(or $(ONLY:%=-%),-installed $(patsubst %,-guest-%,$(filter-out uml,$(KERNELS))))) $(if $(ONLY),,$(results)/pollmode))

$(BUILD)/bench/loop_reads: $(BUILD)/release/tests/bench/loop_reads.o $(poll_library)
	$(link_with_poll_library)

bench-pollmode: $(BUILD)/sbin/scst-polld $(BUILD)/bench/loop_reads
	$(Q)scripts/install-packages pollmode-bench
	$(Q)tests/bench/pollmode.py --build $(BUILD) $(if $(QUICK),--rounds 3 --seconds 1) $(PARTS)

poll_tidy_stamps := $(call tidy_stamp,$(call files,pollmode/runtime,%.cpp))
$(poll_tidy_stamps): native_flags += $(dpdk_flags)
$(poll_tidy_stamps): | $(dpdk_file)

-include $(filter %.d,$(call walk,$(poll_dir))) $(patsubst %.ok,%.d,$(call tidy_stamp,$(call files,pollmode,%.cpp)))

