# SPDX-License-Identifier: MIT OR GPL-2.0-only
fdi-commd_USES += daemon fdidoc ff hart ipc net open62541 pki util

# open62541 comes from the system, or else from where packaging/fetch-open62541 unpacks it.
OPEN62541_ROOT ?= build/deps/open62541
open62541_folder := $(OPEN62541_ROOT)/usr/lib/$(shell $(CC) -print-multiarch 2>/dev/null)

open62541_fits := 'open62541 >= 1.4.11' 'open62541 < 1.5'
ifeq ($(shell $(PKG_CONFIG) --exists $(open62541_fits) 2>/dev/null && echo found),found)
# Debian's pkg-config file lists libraries in a form that no linker takes.
open62541_CFLAGS := $(shell $(PKG_CONFIG) --cflags open62541)
open62541_LIBS := $(shell $(PKG_CONFIG) --libs-only-L open62541) -lopen62541

else ifneq ($(wildcard $(open62541_folder)/libopen62541.so),)
open62541_names := libopen62541.so.1.4 libmbedx509.so.7 libmbedcrypto.so.16
open62541_copies := $(addprefix $(BUILD)/lib/fieldstack/,$(open62541_names))
open62541_CFLAGS := -isystem $(OPEN62541_ROOT)/usr/include
# Unlike DT_RUNPATH, DT_RPATH also serves the libraries that open62541 itself needs.
open62541_LIBS := $(open62541_folder)/libopen62541.so -Wl,-rpath-link,$(open62541_folder) \
	-Wl,--disable-new-dtags,-rpath,'$$ORIGIN/../lib/fieldstack:$(LIBDIR)/fieldstack'
$(BUILD)/unit/% $(BUILD)/bench/% $(BUILD)/fuzz/%: FS_LDFLAGS += -Wl,-rpath,$(abspath $(open62541_folder))
$(BUILD)/bin/fdi-commd $(BUILD)/bin/fieldctl: | $(open62541_copies)
$(open62541_copies): $(BUILD)/lib/fieldstack/%: $(open62541_folder)/%
	$(call say,COPY,$@) install -D -m 644 $< $@

.PHONY: install-open62541
INSTALLERS += install-open62541
install-open62541: $(open62541_copies)
	install -D -m 644 -t '$(DESTDIR)$(LIBDIR)/fieldstack' $^

else
LEFT_OUT += usr/fdi-commd usr/fieldctl/opcua/client
open62541_advice := fdi-commd and 'fieldctl opcua read' are left out, since no open62541 from \
	1.4.11 and before 1.5 was found. Install one, or on Debian run packaging/fetch-open62541, and run make again.
.PHONY: without-open62541 fdi-commd
all: without-open62541
without-open62541:
	@echo "$(open62541_advice)" >&2
fdi-commd: without-open62541
	@false
endif
