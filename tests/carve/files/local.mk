EXTRA_DIST += tests/carve/files/encode

if HAVE_CRITERION
check_PROGRAMS += tests/carve/files/suite
TESTS += tests/carve/files/suite
tests_carve_files_suite_SOURCES = \
	tests/carve/files/built.c \
	tests/carve/files/date_test.c \
	tests/carve/files/families_test.c \
	tests/carve/files/pieces_test.c \
	tests/carve/files/quirks_test.c \
	tests/carve/files/specimens.c \
	tests/carve/files/specimens.h \
	tests/carve/files/types_test.c
tests_carve_files_suite_CPPFLAGS = $(AM_CPPFLAGS) -DENCODED_FOLDER='"$(abs_builddir)/tests/carve/files/encoded"'
tests_carve_files_suite_LDADD = $(HARNESS_LIBS)
EXTRA_tests_carve_files_suite_DEPENDENCIES = tests/carve/files/encoded.stamp
endif

tests/carve/files/encoded.stamp: tests/carve/files/encode
	$(AM_V_GEN)$(srcdir)/tests/carve/files/encode tests/carve/files/encoded && touch $@
CLEANFILES += tests/carve/files/encoded.stamp tests/carve/files/encoded/*
