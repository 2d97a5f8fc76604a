# SPDX-License-Identifier: MIT OR GPL-2.0-only
# Tests, benchmarks and fuzzers.
#
# tests/KIND/X/NAME.c is one program, linked with library or program X and with the C files of
# tests/KIND/X/support/. KIND is unit (cmocka), bench (helpers of benchmarks) or fuzz (libFuzzer).
# Other fragments may add targets to CHECK_NEEDS and BENCH_NEEDS.

unit_LINK = $(call pkg_config,--libs,cmocka)
fuzz_LINK = -fsanitize=fuzzer

# $(1) is the kind, $(2) the library or program.
define test_programs
$(1)_$(2)_programs := $$(patsubst tests/%.c,$(BUILD)/%,$$(wildcard tests/$(1)/$(2)/*.c))
$(1)_$(2)_support := $$(patsubst %.c,$(BUILD)/obj/$(2)/%.o,$$(wildcard tests/$(1)/$(2)/support/*.c))
$(BUILD)/obj/$(2)/tests/%.o: OWN_CFLAGS = $$($(2)_cflags) -Itests
$$($(1)_$(2)_programs): $(BUILD)/$(1)/%: $(BUILD)/obj/$(2)/tests/$(1)/%.o $$($(1)_$(2)_support) \
		$(BUILD)/lib/lib$(2).a $$(call archives,$(2))
	@mkdir -p $$(@D)
	$$(call say,LD,$$@) $$(LINK) $$(call component_libs,$(2)) $$($(1)_LINK)
.PHONY: $(1)-$(2)
$(1)-$(2): $$($(1)_$(2)_programs)
$(1)_programs += $$($(1)_$(2)_programs)
-include $$(wildcard $(BUILD)/obj/$(2)/tests/$(1)/$(2)/*.d $(BUILD)/obj/$(2)/tests/$(1)/$(2)/*/*.d)
endef

$(foreach k,unit bench fuzz,\
	$(foreach c,$(LIBRARIES) $(PROGRAMS),$(eval $(call test_programs,$(k),$(c)))))

TESTS ?= tests
FUZZ_SECONDS ?= 300
SOAK_SECONDS ?= 1200

.PHONY: unit check check-needs bench bench-needs fuzz fuzz-all soak
unit: $(unit_programs)

# The tests in QEMU use the plain build, and all others the one with sanitizers.
check:
	@packaging/install-deps build opcua vm test
	@echo "Building, which takes several minutes the first time"
	@$(MAKE) $(PARALLEL) say=@ check-needs
	@$(MAKE) $(PARALLEL) say=@ SANITIZE=1 all unit packages
	FIELDSTACK_BIN=build/sanitize/bin MAKEFLAGS= $(PYTHON) -m pytest -q -n $$(($(JOBS) + 2)) \
		--dist loadgroup $(TESTS)
check-needs: all $(bench_programs) $(CHECK_NEEDS)

bench:
	@$(MAKE) $(PARALLEL) bench-needs
	MAKEFLAGS= $(PYTHON) tests/bench/bench.py $(AREAS)
bench-needs: all $(bench_programs) $(BENCH_NEEDS)

soak: export PYTHONPATH := tests:tests/bench:tests/system/opcua
soak:
	@packaging/install-deps build opcua test
	@$(MAKE) $(PARALLEL) say=@ all packages node-modules
	$(PYTHON) -B -m soak.crashes
	$(PYTHON) -B -m soak $(SOAK_SECONDS)

# Each run goes on from what earlier ones found. An input that fails is kept beside the fuzzer.
fuzz:
	@$(MAKE) $(PARALLEL) --keep-going BUILD=build/fuzzers CC=clang SANITIZE=1 \
		CPPFLAGS=-fsanitize=fuzzer-no-link fuzz-all
fuzz-all: $(fuzz_programs:%=%.run)
$(BUILD)/fuzz/%.run: $(BUILD)/fuzz/% FORCE
	@mkdir -p $<.inputs
	$(call say,FUZZ,$*) $< -max_total_time=$(FUZZ_SECONDS) -timeout=20 -artifact_prefix=$<. \
		$(addprefix -dict=,$(wildcard tests/fuzz/$*.dict)) $<.inputs \
		$(wildcard tests/fuzz/$*.seeds) >$<.log 2>&1 || { tail -n 60 $<.log; exit 1; }
