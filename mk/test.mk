# SPDX-License-Identifier: GPL-2.0
# Each suite writes "ok NAME" and "not ok NAME" lines to a file of its own. A file that is missing, because its
# suite did not build, counts as one failure.

KERNELS ?= $(guest_kernels)
results := $(BUILD)/results

unit_results := $(addprefix $(results)/unit-,$(or $(ONLY),$(unit_tests) stress-tsan))
vm_results := $(KERNELS:%=$(results)/vm-%)
lint_results := $(linters:%=$(results)/lint-%)

define run_suites
	$(Q)rm -f $1 && mkdir -p $(results)
	+-$(Q)$(MAKE) -k $1
	$(Q)scripts/tally $1
endef

.PHONY: test test-unit test-kunit test-vm test-host lint
# The guests take longest, so they must start first. make would put off any that had to wait for its stage.
all_results := $(vm_results) $(results)/kunit $(unit_results) $(lint_results) $(results)/host $(results)/monitoring $(results)/pollmode
staging = $(if $(STAGED),,stage-$1)
test: export SPREAD := 1
# Debugging information would be a quarter of the programs' build.
test: export CXXFLAGS := $(filter-out -g,$(CXXFLAGS))
test: packages-test
	$(Q)rm -f $(all_results) && mkdir -p $(results)
	+-$(Q)staged=yes; $(MAKE) -k $(guest_kernels:%=stage-%) FOR_SCENARIOS=yes || staged=; \
		$(MAKE) -k $(all_results) STAGED=$$staged
	$(Q)scripts/tally $(all_results)
test-unit:
	$(call run_suites,$(unit_results))
test-kunit:
	$(call run_suites,$(results)/kunit)
test-vm:
	$(call run_suites,$(vm_results))
test-host:
	$(call run_suites,$(results)/host $(results)/monitoring)
lint:
	$(call run_suites,$(lint_results))

$(results)/unit-%: $(BUILD)/unit/% FORCE
	$(Q)tests/unit/run $< >$@

$(results)/vm-%: $(call staging,%) FORCE
	$(Q)tests/vm/run $* $(ONLY) >$@

$(results)/kunit: $(call staging,uml) FORCE
	$(Q)tests/kunit/run $(or $(ONLY),$(filter $(guest_modules),$(kunit_modules))) >$@

$(results)/host: $(call staging,6.1) FORCE
	$(Q)tests/host/run >$@

$(results)/monitoring: $(call staging,6.12) FORCE
	$(Q)tests/monitoring/run >$@

$(results)/lint-%: FORCE
	+$(Q)if $(MAKE) -k lint-$* >&2; then echo "ok lint: $*"; else echo "not ok lint: $*"; fi >$@

# These use 6.1's build directory, and 'make run' stages it afresh, so they take turns when asked for together.
$(results)/lint-sparse: | $(if $(filter $(results)/vm-6.1,$(MAKECMDGOALS)),$(call staging,6.1))
$(results)/host: | $(filter $(results)/vm-6.1 $(results)/lint-sparse,$(MAKECMDGOALS))
