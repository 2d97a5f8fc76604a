# SPDX-License-Identifier: MIT OR GPL-2.0-only
# Fieldstack. "make help" lists the targets.

VERSION := 0.1.0

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include
DATADIR ?= $(PREFIX)/share
MANDIR ?= $(DATADIR)/man
SYSCONFDIR ?= /etc
LOCALSTATEDIR ?= /var
RUNSTATEDIR ?= /run

PKG_CONFIG ?= pkg-config
PYTHON ?= /usr/bin/python3
CFLAGS ?= -O2 -g

# Optional parts: 1 builds them, 0 leaves them out.
WITH_OPCUA ?= 1
WITH_HARTIP ?= 1
WITH_PACKAGES ?= 1

BUILD := build$(if $(SANITIZE),/sanitize)
JOBS ?= $(shell nproc)
# For targets that build through a second make: use all processors unless the caller chose.
PARALLEL = --no-print-directory $(if $(filter -j%,$(MAKEFLAGS)),,-j$(JOBS))

ifeq ($(V),1)
say :=
else
say = @printf '  %-7s %s\n' '$(1)' '$(2)';
endif

.DEFAULT_GOAL := all
.DELETE_ON_ERROR:
.SUFFIXES:
MAKEFLAGS += --no-builtin-rules

include packaging/make/userspace.mk
include packaging/make/lint.mk
include packaging/make/install.mk
include packaging/make/ship.mk
include $(wildcard kernel/kernel.mk tests/vm/vm.mk tests/system/*/*.mk dts/dts.mk)
include tests/tests.mk

.PHONY: demo demo-server clean help
demo demo-server:
	@packaging/install-deps build opcua
	@echo "Building, which takes a minute or two the first time"
	@$(MAKE) $(PARALLEL) say=@ all packages
	@packaging/demo $(BUILD)/bin $(if $(filter demo-server,$@),--keep)

help:
	@printf '%-20s %s\n' \
		all 'the programs and libfieldstack, into build/' \
		modules 'the kernel driver; KERNEL_SRC= names the headers' \
		install 'with PREFIX= and DESTDIR=; modules_install does the driver' \
		demo 'scan and read a simulated plant; demo-server keeps it running' \
		demo-vm 'the same through the kernel driver, in QEMU' \
		check 'all tests; TESTS= names some' \
		lint 'formatters and linters; "format FILES=" mends the layout' \
		bench 'benchmarks; AREAS= names some' \
		fuzz 'each parser for FUZZ_SECONDS=' \
		soak 'kill writers, then 1,000 devices under faults for SOAK_SECONDS=' \
		'dist, deb' 'the source archive, and Debian packages' \
		check-system 'boot a Debian with those packages, as root' \
		check-cross 'cross-build, and run the unit tests on 64-bit and 32-bit Arm'

clean:
	rm -rf $(filter-out build/deps,$(wildcard build/*))
