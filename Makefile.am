# One Makefile for the whole tree. Each folder adds its part in a local.mk.

ACLOCAL_AMFLAGS = -I build-aux/m4
AM_CPPFLAGS = -include config.h -I$(top_srcdir) -DPKGLIBEXECDIR='"$(pkglibexecdir)"' $(DEPS_CFLAGS) $(FUSE_CFLAGS)
# With -fexceptions, cleanups run when a lack of memory unwinds the stack: see lib/base/status.h.
AM_CFLAGS = -std=c11 -pthread -fexceptions $(WARNING_CFLAGS)

# The program and the tests link all of the library's code; libsalvor exports only its public part.
noinst_LTLIBRARIES = libcore.la
libcore_la_SOURCES =
libcore_la_LIBADD = $(DEPS_LIBS)

# The interface only grows. A release that adds to it raises the first and the last number.
lib_LTLIBRARIES = libsalvor.la
libsalvor_la_SOURCES =
libsalvor_la_LIBADD = libcore.la
libsalvor_la_LDFLAGS = -version-info 2:0:2 -no-undefined -export-symbols-regex '^salvor_'
include_HEADERS = lib/salvor.h
pkgconfigdir = $(libdir)/pkgconfig
pkgconfig_DATA = build-aux/salvor.pc

bin_PROGRAMS =
check_PROGRAMS =
TESTS =
BUILT_SOURCES =
CLEANFILES = $(BUILT_SOURCES)
EXTRA_DIST = \
	.clang-format \
	.clang-tidy \
	build-aux/bootstrap \
	build-aux/configure \
	build-aux/embed \
	build-aux/forward.mk \
	quickstart

# FILE.inc holds the bytes of FILE, for a C array to include.
EMBED = $(AM_V_GEN)$(MKDIR_P) $(@D) && $(SHELL) $(top_srcdir)/build-aux/embed $< >$@.new && mv $@.new $@

include lib/local.mk
include carve/local.mk
include carve/files/local.mk
include recover/local.mk
include report/local.mk
include cli/local.mk
include decoder/local.mk
include tests/local.mk
include samples/local.mk
include docs/local.mk

# Runs clang-tidy on all C in the tree, tests too, or on the files named in TIDY_FILES. Generated headers
# count as the system's, and so are not judged.
TIDY_FILES = `find lib carve recover report cli decoder tests samples docs -name '*.c' | sort`
TIDY_FLAGS = -include config.h -isystem $(abs_builddir) -I. -idirafter lib $(DEPS_CFLAGS) $(CRITERION_CFLAGS) \
	$(AVCODEC_CFLAGS) $(FUSE_CFLAGS) $(AM_CFLAGS) -fno-caret-diagnostics $(TIDY_EXTRA_FLAGS)
.PHONY: tidy
tidy: $(BUILT_SOURCES)
	@cd $(srcdir) && echo $(TIDY_FILES) | tr ' ' '\n' | \
		xargs -P `nproc` -I FILE clang-tidy --quiet FILE -- $(TIDY_FLAGS)
