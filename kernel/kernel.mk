# SPDX-License-Identifier: MIT OR GPL-2.0-only
# The kernel modules. Kbuild writes beside its sources, so it is given a tree of links under build/.

KERNEL_SRC ?= /lib/modules/$(shell uname -r)/build
MODULES_DIR ?= build/modules/default
# Debian's kernels that the modules are linted against and tested in; also "6.12-rt" or "debug".
KERNEL_SERIES ?= 6.1 6.12
# Debian's source package for the debug kernel and for checkpatch.
KERNEL_SOURCE_SERIES := 6.12

# $(call link_tree,FOLDER,SOURCES)
link_tree = mkdir -p $1 && find $1 -xtype l -delete && cp -Rsf $(abspath $2) $1/
# $(call kbuild,KERNEL_SRC,FOLDER)
kbuild = $(MAKE) --no-print-directory -C $1 M=$(abspath $2)
# $(call strict_kbuild,SERIES,FOLDER). W=1 is the kernel's -Wextra.
strict_kbuild = $(call kbuild,$(realpath build/deps)/linux-$1/build,$2) -s W=1 KCFLAGS=-Werror \
	CONFIG_DEBUG_INFO_BTF_MODULES=

.PHONY: modules modules_install

modules:
	@test -f $(KERNEL_SRC)/Makefile || { echo "No kernel headers in $(KERNEL_SRC):" \
		"install them, or set KERNEL_SRC." >&2; exit 1; }
	@$(call link_tree,$(MODULES_DIR),Kbuild include kernel)
	+@$(call kbuild,$(KERNEL_SRC),$(MODULES_DIR)) modules

modules_install: modules
	+@$(call kbuild,$(KERNEL_SRC),$(MODULES_DIR)) modules_install

# Not files, since Kbuild and the scripts know best what is out of date.
KERNEL_FETCHES := $(KERNEL_SERIES:%=fetch-linux-%)
KERNEL_BUILDS := $(KERNEL_SERIES:%=modules-%)
.PHONY: $(KERNEL_FETCHES) $(KERNEL_BUILDS)

$(KERNEL_FETCHES): fetch-linux-%:
	@tests/vm/$(if $(filter debug,$*),build-debug-kernel $(KERNEL_SOURCE_SERIES),fetch-kernel $*) \
		build/deps/linux-$*

$(KERNEL_BUILDS): modules-%: fetch-linux-%
	@$(call link_tree,build/modules/$*,Kbuild include kernel)
	+@$(call strict_kbuild,$*,build/modules/$*) modules

# The link engines in seeded random scenarios on a fake clock. "make check" runs the first few.
SCENARIOS ?= 1000000
.PHONY: check-scenarios
check-scenarios: $(BUILD)/unit/fieldlink/arbitration $(BUILD)/unit/h1/scenarios
	HART_SCENARIOS=$(SCENARIOS) $(word 1,$^)
	H1_SCENARIOS=$(SCENARIOS) $(word 2,$^)

KERNEL_FILES = $(sort $(shell find kernel include/uapi tests/vm/modules -name '*.[ch]'))
KERNEL_LINTED := $(lastword $(KERNEL_SERIES))
CHECKPATCH := build/deps/checkpatch/checkpatch.pl

.PHONY: lint-kernel lint-sparse lint-checkpatch lint-kernel-tidy
lint-kernel: $(KERNEL_BUILDS) lint-sparse lint-checkpatch lint-kernel-tidy

# Both take the compiler's arguments from Kbuild, which calls them as its checker.
kernel_check = $(call strict_kbuild,$(KERNEL_LINTED),build/modules/$(KERNEL_LINTED)) C=2 \
	CHECK='$1' modules
lint-sparse: modules-$(KERNEL_LINTED)
	+$(call say,SPARSE,kernel/) $(call kernel_check,sparse -Wsparse-error)
lint-kernel-tidy: lint-sparse
	+$(call say,TIDY,kernel/) $(call kernel_check,$(abspath kernel/tidy))

# The shims need version tests, and the engines also build where there is no ARRAY_SIZE().
lint-checkpatch: $(CHECKPATCH)
	$(call say,CHECK,kernel style) perl $< --no-tree --terse --no-summary --show-types --file \
		--ignore LINUX_VERSION_CODE,CONSTANT_COMPARISON,ARRAY_SIZE $(KERNEL_FILES)

# Only the source package has it.
$(CHECKPATCH): package = linux-source-$(KERNEL_SOURCE_SERIES)
$(CHECKPATCH):
	@mkdir -p $(@D)
	$(call say,FETCH,$@) cd $(@D) && \
		apt-get -qq -o APT::Sandbox::User="$$(id -un)" download $(package) && \
		dpkg-deb --fsys-tarfile $(package)_*.deb | tar -xO ./usr/src/$(package).tar.xz | \
		xz -dT0 | tar -x --strip-components=2 $(addprefix $(package)/scripts/,checkpatch.pl \
		spelling.txt const_structs.checkpatch) && rm $(package)_*.deb
