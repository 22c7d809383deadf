# SPDX-License-Identifier: GPL-2.0
# The formatter and the linters. FILES= restricts them to some files or directories.

linters := format tidy sparse shell python
lint_files = $(shell find $(or $(FILES),$(product_dirs) $(user_dirs) pollmode include tools tests mk scripts Documentation .ci) -type f | sort)
with_interpreter = $(shell grep -lsE '^\#!.*$1' /dev/null $(foreach f,$(lint_files),$(if $(suffix $(notdir $f)),,$f)))

c_files = $(filter %.c %.h,$(lint_files))
cxx_files = $(filter %.cpp %.hpp,$(lint_files))
shell_files = $(filter %.sh %.bash-completion %/guest-init,$(lint_files)) $(call with_interpreter,bash)
python_files = $(filter %.py,$(lint_files)) $(call with_interpreter,python)

define clang_format
	$(Q)status=0; \
	echo $(c_files) | xargs -r clang-format --style=file:mk/clang-format-c.yaml $1 || status=1; \
	echo $(cxx_files) | xargs -r clang-format $1 || status=1; exit $$status
endef

.PHONY: format $(linters:%=lint-%) tidy-stamps
format:
	$(call clang_format,-i)
lint-format:
	$(call clang_format,--dry-run -Werror)

# The analyzer's deep mode takes longer than all the other checks together.
tidy_flags := -Wthread-safety -Xclang -analyzer-config -Xclang mode=shallow,max-nodes=10000

# A stamp for each batch, so that only what changed is checked again.
tidy_stamp = $(patsubst %,$(BUILD)/tidy/%.ok,$(call batched,$1))
lint-tidy: $$(call tidy_stamp,$$(filter %.cpp,$$(if $$(filter lint-tidy,$$(MAKECMDGOALS)),$$(lint_files))))
$(BUILD)/tidy/%.ok: % .clang-tidy tests/.clang-tidy
	@mkdir -p $(@D) && echo "  TIDY    $<"
	$(Q)$(CXX) $(native_flags) -MM -MP -MT $@ -MF $(@:.ok=.d) $<
	$(Q)set -o pipefail; clang-tidy --quiet --config-file=$(if $(filter tests/%,$*),tests/).clang-tidy $< -- $(native_flags) $(tidy_flags) 2>&1 | sed '/ generated\.$$/d'
	@touch $@
-include $(patsubst %.ok,%.d,$(call tidy_stamp,$(all_native_sources)))

lint-sparse: kernel-6.1
	+$(Q)$(call build_for_guest,6.1) C=2 CF=-Wsparse-error >/dev/null

lint-shell:
	$(Q)echo $(shell_files) | xargs -r shellcheck --external-sources --shell=bash --source-path=SCRIPTDIR:.

lint-python:
	$(Q)echo $(python_files) | xargs -r flake8 --max-line-length=120
	$(Q)echo $(python_files) | xargs -r mypy --check-untyped-defs --scripts-are-modules --cache-dir=$(BUILD)/mypy
