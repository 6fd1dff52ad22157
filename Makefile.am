# One Makefile for the whole tree. Each folder adds its part in a local.mk.

ACLOCAL_AMFLAGS = -I build-aux/m4
AM_CPPFLAGS = -include config.h -I$(top_srcdir) $(DEPS_CFLAGS)
AM_CFLAGS = -std=c11 -pthread $(WARNING_CFLAGS)

# The program and the tests link all of the library's code; libsalvor exports only its public part.
noinst_LTLIBRARIES = libcore.la
libcore_la_SOURCES =
libcore_la_LIBADD = $(DEPS_LIBS)

bin_PROGRAMS =
check_PROGRAMS =
TESTS =
BUILT_SOURCES =
CLEANFILES = $(BUILT_SOURCES)
EXTRA_DIST = build-aux/embed

# FILE.inc holds the bytes of FILE, for a C array to include.
EMBED = $(AM_V_GEN)$(MKDIR_P) $(@D) && $(SHELL) $(top_srcdir)/build-aux/embed $< >$@.new && mv $@.new $@

include lib/local.mk
include carve/local.mk
include carve/files/local.mk
include recover/local.mk
include report/local.mk
include cli/local.mk
include tests/local.mk
include samples/local.mk
include docs/local.mk
