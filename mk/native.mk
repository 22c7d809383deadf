# SPDX-License-Identifier: GPL-2.0
# What is built for user space: the tools, and the logic with its unit tests under the sanitizers.

PREFIX ?= /usr/local
CXXFLAGS ?= -O2 -g
native_flags := -std=c++20 -I. -Iinclude -Icore/os/posix -pthread $(cxx_warnings)
sanitizers := -fsanitize=address,undefined -fno-sanitize-recover=all
checked_flags := $(sanitizers) -g1 -fno-omit-frame-pointer -D_GLIBCXX_ASSERTIONS -DSCST_BUILD_DEBUG

define compile
	@mkdir -p $(@D) && echo "  CXX     $<"
	$(Q)$(CXX) $(native_flags) $1 -MMD -MP -c $< -o $@
endef
with_precompiled = -include $(basename $(filter %.gch,$^))
# GCC 12 forgets a precompiled header's diagnostic pragmas, and then warns about std::string when it optimises.
$(BUILD)/release/%.o: %.cpp
	$(call compile,$(CPPFLAGS) $(CXXFLAGS))
$(BUILD)/checked/tests/%.o: tests/%.cpp $(BUILD)/checked/test.hpp.gch
	$(call compile,$(checked_flags) $(with_precompiled))
$(BUILD)/checked/%.o: %.cpp $(BUILD)/checked/hosted.hpp.gch
	$(call compile,$(checked_flags) $(with_precompiled))

# The compiler falls back on the copy of the header if the flags have changed since.
$(BUILD)/checked/hosted.hpp.gch $(BUILD)/checked/test.hpp.gch: $(BUILD)/checked/%.gch: mk/precompiled/%
	$(call compile,$(checked_flags)) && cp $< $(@D)

# A list changes when a source comes or goes, which no time stamp shows.
$(BUILD)/lists/%: FORCE
	@mkdir -p $(@D) && echo '$(call batched,$($*))' | cmp -s - $@ || echo '$(call batched,$($*))' >$@

scstadmin_sources := $(call files,tools/scstadmin,%.cpp)
scstd_sources := $(call files,tools/iscsi-scstd,%.cpp)
tool_objects := $(call release_objects,$(scstadmin_sources) $(scstd_sources) $(user_sources))
tool_programs := $(TOOLS:%=$(BUILD)/sbin/%)
tool_manuals := $(call files,$(TOOLS:%=tools/%) $(TOOLS:%=scst_user/daemons/%),%.5 %.8)
tool_completions := $(call files,$(TOOLS:%=tools/%),%.bash-completion)

$(BUILD)/sbin/scstadmin: $(call release_objects,$(scstadmin_sources)) $(BUILD)/lists/scstadmin_sources
	@mkdir -p $(@D) && echo "  LD      $@"
	$(Q)$(CXX) $(LDFLAGS) $(filter %.o,$^) -o $@

# The daemon takes what it needs of scstadmin's objects.
$(BUILD)/release/libscstadmin.a: $$(call release_objects,$$(libscstadmin_sources)) $(BUILD)/lists/libscstadmin_sources
	$(Q)rm -f $@ && $(AR) rcsT $@ $(filter %.o,$^)
$(BUILD)/sbin/iscsi-scstd: $(call release_objects,$(scstd_sources)) $(BUILD)/release/libscstadmin.a $(BUILD)/lists/scstd_sources
	@mkdir -p $(@D) && echo "  LD      $@"
	$(Q)$(CXX) $(LDFLAGS) $(filter %.o %.a,$^) -pthread -o $@

.PHONY: tools install-tools
tools: $(tool_programs)
install-tools: tools
	$(if $(tool_programs),install -D -t $(DESTDIR)$(PREFIX)/sbin $(tool_programs))
	$(Q)for page in $(tool_manuals); do \
		install -D -m 644 -t "$(DESTDIR)$(PREFIX)/share/man/man$${page##*.}" $$page || exit; done
	$(Q)for script in $(tool_completions); do \
		install -D -m 644 $$script "$(DESTDIR)$(PREFIX)/share/bash-completion/completions/$$(basename $${script%.*})" || \
		exit; done

libcore_sources := $(call native_sources,$(scst_dirs))
libvdisk_sources := $(call native_sources,$(scst_vdisk_dirs))
libiscsi_sources := $(call native_sources,$(iscsi_scst_dirs))
libuser_sources := $(call native_sources,$(scst_user_dirs)) $(filter-out $(libcore_sources),$(scst_user_borrows))
libscstadmin_sources := $(filter-out %/main.cpp,$(scstadmin_sources))
libscstd_sources := $(filter-out %/main.cpp,$(scstd_sources))
libsupport_sources := $(call files,tests/unit/support,%.cpp)

$(BUILD)/checked/lib%.a: $$(call checked_objects,$$(lib$$*_sources)) $(BUILD)/lists/lib%_sources
	$(Q)mkdir -p $(@D) && rm -f $@ && $(AR) rcsT $@ $(filter %.o,$^)

unit_tests := $(filter-out support,$(sort $(foreach file,$(call files,tests/unit,%.cpp),$(word 3,$(subst /, ,$(file))))))
$(foreach test,$(unit_tests),$(eval unit_$(test)_sources := $(call files,tests/unit/$(test),%.cpp)))
vdisk_archives := support vdisk core
iscsi_archives := support iscsi vdisk core
cluster_archives := $(vdisk_archives)
stress_archives := $(iscsi_archives)
failures_archives := $(iscsi_archives)
fuzz_archives := scstadmin $(iscsi_archives)
scstadmin_archives := scstadmin
vtl_archives := vtl
user_archives := support user core
scstd_archives := scstd scstadmin $(iscsi_archives)
client_source := tests/unit/iscsi/client.cpp
fuzz_target_sources := $(filter-out %/libfuzzer.cpp,$(call files,tests/fuzz,%.cpp)) $(client_source)
unit_stress_sources += $(client_source)
unit_failures_sources += $(client_source)
unit_scstd_sources += $(client_source) tests/unit/iscsi/fixture.cpp tests/unit/iscsi/scripted_disk.cpp
unit_passthrough_sources += targets/local/units.cpp
unit_fuzz_sources += $(fuzz_target_sources)
archives = $(patsubst %,$(BUILD)/checked/lib%.a,$(or $($1_archives),support core))

$(BUILD)/unit/%: $$(call checked_objects,$$(unit_$$*_sources)) $$(call archives,$$*) $(BUILD)/lists/unit_%_sources
	@mkdir -p $(@D) && echo "  LD      $@"
	$(Q)$(CXX) $(sanitizers) $(filter %.o,$^) -Wl,--start-group $(filter %.a,$^) -Wl,--end-group \
		-lgmock -lgtest_main -lgtest -lcrypto -pthread -o $@

all_native_sources := $(call native_sources,$(product_dirs) $(user_dirs) tools tests/unit tests/fuzz tests/vm/fc/adapter)
.SECONDARY: $(call checked_objects,$(all_native_sources)) $(all_native_sources:%.cpp=$(BUILD)/checked/%.o)
.PRECIOUS: $(BUILD)/lists/% $(BUILD)/checked/lib%.a $(BUILD)/unit/%
-include $(filter %.d,$(call walk,$(BUILD)/checked $(BUILD)/release))
