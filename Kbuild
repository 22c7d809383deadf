# SPDX-License-Identifier: GPL-2.0
# Builds $(MODULES). scripts/build-modules points the kernel's build at an output directory that includes this file.

include $(top)/mk/sources.mk $(top)/mk/qla2xxx.mk
unified_dir := $(abspath $(obj))/unified
unified_sources := $(filter %.cpp,$(call kernel_sources,$(product_dirs)))
include $(top)/mk/unify.mk

mode_flags := $(if $(filter debug,$(SCST_MODE)),-DSCST_BUILD_DEBUG) $(if $(filter perf,$(SCST_MODE)),-DSCST_BUILD_PERF)
ccflags-y := $(mode_flags) -I$(top) -I$(top)/include -I$(obj) -I$(obj)/qla2xxx/include -fmacro-prefix-map=$(top)/= $(WERROR)
UBSAN_SANITIZE := y

$(foreach m,$(product_modules) qla2x00tgt,$(eval $m_sources := $(call kernel_sources,$($m_dirs) $(support_dirs)) $($m_borrows)))
$(foreach m,$(example_modules),$(eval $m_sources := Documentation/examples/$m.c))
$(foreach m,$(kunit_modules),$(eval $m_sources := $(call kernel_sources,$(support_dirs)) \
	$(call files,tests/kunit,%/$m.c %/$m.cpp)))
$(foreach m,$(passthrough_modules),$(eval $m_sources := $(passthrough_dir)/$m.c))
scst_dlm_sources := $(call kernel_sources,$(scst_dlm_dirs))
canary_sources := $(call kernel_sources,tests/vm/harness)

# Kbuild writes each object beside its source, so each C file gets a one-line stand-in in the output directory.
define stand_in
	@mkdir -p $(@D) && printf '#include "%s"\n' $^ >$@
endef

# Nearly every module has these, and their time goes on the kernel's headers, so they share a stand-in. The one that
# defines pr_fmt() comes first.
seam_sources := $(filter %.c,$(call kernel_sources,$(support_dirs)))
seam_sources := $(filter %/misc.c,$(seam_sources)) $(filter-out %/misc.c,$(seam_sources))
with_one_seam = $(filter-out $(seam_sources),$1) $(if $(filter $(seam_sources),$1),seam.c)

define module
$(if $($1_sources),,$(error there is no module called $1))
obj-m += $1.o
$1-y := $(addprefix $1.objs/,$(patsubst %.c,%.o,$(patsubst %.cpp,%.cpp.o,$(call with_one_seam,$(call batched,$($1_sources))))))
$$(addprefix $(obj)/,$$($1-y)): | $(obj)/os_sizes.h $(obj)/kernel_features.h
$(addprefix $(obj)/$1.objs/,$(filter %.c,$($1_sources))): $(obj)/$1.objs/%: $(top)/%
	$$(stand_in)
$(obj)/$1.objs/seam.c: $(addprefix $(top)/,$(seam_sources))
	$$(stand_in)
$(obj)/$1.objs/%.cpp.o: $(top)/%.cpp $(top)/mk/fold.lds $(obj)/freestanding.hpp.gch FORCE
	$$(call if_changed_dep,cxx_o)
$(obj)/$1.objs/%.cpp.o: $(unified_dir)/%.cpp $(top)/mk/fold.lds $(obj)/freestanding.hpp.gch FORCE
	$$(call if_changed_dep,cxx_o)
endef
impossible_modules := $(if $(CONFIG_KUNIT),,$(kunit_modules) canary) $(if $(CONFIG_DLM),,scst_dlm)
$(foreach m,$(filter-out $(impossible_modules),$(MODULES)),$(eval $(call module,$m)))

# C++ starts from the kernel's own flags, so that the ABI, the mitigations and the sanitizers always match it.
# It gets neither the kernel's headers and macros nor its warnings, which are for C.
kernel_flags = $(_c_flags) $(modkern_cflags)
cxx_flags = $(filter-out -std=% -I% -D% -W% -nostdinc,$(kernel_flags)) \
	$(filter -Wa% $(if $(CONFIG_KASAN),,-Wframe-larger-than=%),$(kernel_flags)) \
	$(mode_flags) -I$(top) -I$(top)/include -I$(obj) $(cxx_warnings) -std=c++20 -ffreestanding -fno-exceptions -fno-rtti \
	-fno-threadsafe-statics -fno-gnu-unique -fcheck-new
# pahole cannot turn C++ types into BTF and would fail the build: keep only the line tables.
cxx_flags += -g1
# objtool cannot pair a function's cold part with it when the name is long, as a template's often is.
cxx_flags += -fno-reorder-blocks-and-partition

# The module loader knows nothing of COMDAT groups, and runs no constructors but the sanitizer's (_sub_I_*).
quiet_cmd_cxx_o = CXX [M] $@
      cmd_cxx_o = mkdir -p $(@D) && \
	$(CROSS_COMPILE)g++ -Wp,-MMD,$(depfile) $(cxx_flags) -include $(obj)/freestanding.hpp -c $< -o $@.tmp && \
	if $(NM) $@.tmp | grep -qE ' _GLOBAL__(sub_)?[ID][_.]'; then \
		echo "$<: error: needs a global constructor or destructor" >&2; exit 1; fi && \
	$(LD) -r --force-group-allocation -T $(top)/mk/fold.lds -o $@ $@.tmp && rm $@.tmp || exit 1 $(cmd_objtool)

quiet_cmd_cxx_gch = CXX [M] $@
      cmd_cxx_gch = cp $< $(basename $@) && $(CROSS_COMPILE)g++ $(cxx_flags) -x c++-header $(basename $@) -o $@

targets += freestanding.hpp.gch
$(obj)/freestanding.hpp.gch: part-of-module := y
$(obj)/freestanding.hpp.gch: $(top)/mk/precompiled/freestanding.hpp FORCE
	$(call if_changed,cxx_gch)

# os_sizes.h: the sizes of the kernel objects that the logic embeds.
targets += sizes.s
$(obj)/sizes.c: $(top)/$(sizes_source)
	$(stand_in)
$(obj)/sizes.s: | $(obj)/kernel_features.h
$(obj)/os_sizes.h: $(obj)/sizes.s FORCE
	$(call filechk,offsets,SCST_OS_SIZES_H)

# kernel_features.h: HAVE_NAME for each linux/probes/NAME.c that compiles. A .log beside each answer says why not.
probes := $(patsubst %.c,$(obj)/probes/%.h,$(call below,probes,$(call files,$(product_dirs),%.c)))
$(probes): $(obj)/probes/%.h: $(top)/%.c $(objtree)/include/generated/autoconf.h
	@mkdir -p $(@D)
	@name=HAVE_$$(echo $(*F) | tr a-z- A-Z_); \
	if $(CC) $(c_flags) -Werror -Wno-missing-prototypes -Wno-missing-declarations -Wno-unused \
		-fsyntax-only $< 2>$(@:.h=.log); then echo "#define $$name 1"; else echo "/* no $$name */"; fi >$@

filechk_features = echo '/* Generated from the probes. */'; cat /dev/null $(probes)
$(obj)/kernel_features.h: $(probes) FORCE
	$(call filechk,features)
