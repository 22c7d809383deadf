# SPDX-License-Identifier: GPL-2.0
# The measurements beside 'make bench'. Documentation/performance.md has their methods.

.PHONY: bench-scale bench-cores bench-clock bench-cluster
bench-scale bench-clock bench-cluster: guest_modules = $(or $(MODULES),$(product_modules))

# When it optimises, GCC 12 misjudges a vector's insert() there. None of it is measured.
$(BUILD)/release/tests/unit/support/test_port.o: override CXXFLAGS += -O0

$(BUILD)/bench/threaded_daemon: $(BUILD)/release/tests/bench/threaded_daemon.o
$(BUILD)/bench/cores: $(BUILD)/release/tests/bench/cores.o $(BUILD)/lists/libcore_sources $(BUILD)/lists/libvdisk_sources \
	$(call release_objects,$(libcore_sources) $(libvdisk_sources) tests/unit/support/test_port.cpp)
$(BUILD)/bench/threaded_daemon $(BUILD)/bench/cores:
	@mkdir -p $(@D) && echo "  LD      $@"
	$(Q)$(CXX) $(LDFLAGS) $(filter %.o,$^) -pthread -o $@

bench-scale: stage-$(KERNEL) $(BUILD)/bench/threaded_daemon
	$(Q)tests/bench/scale.py --kernel $(KERNEL) --daemon $(BUILD)/bench/threaded_daemon $(PARTS)

bench-cores: $(BUILD)/bench/cores
	$(Q)$<

bench-clock: stage-$(KERNEL)
	$(Q)tests/bench/clock.py --kernel $(KERNEL) $(if $(QUICK),--rounds 1 --seconds 1)

# Documentation/cluster.md has this one's.
bench-cluster: stage-$(KERNEL)
	$(Q)tests/vm/run-scripts $(KERNEL) $(abspath $(BUILD))/logs/bench-cluster tests/vm/cluster/_figures.sh | \
		{ ! grep '^not ok'; }
