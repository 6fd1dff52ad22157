EXTRA_DIST += tests/fuzz/inputs tests/fuzz/run

check_LTLIBRARIES += tests/fuzz/libtargets.la
tests_fuzz_libtargets_la_SOURCES = \
	tests/fuzz/edits.c \
	tests/fuzz/edits.h \
	tests/fuzz/seeds.c \
	tests/fuzz/seeds.h \
	tests/fuzz/sparse.c \
	tests/fuzz/sparse.h \
	tests/fuzz/targets.c \
	tests/fuzz/targets.h

check_PROGRAMS += tests/fuzz/replay
TESTS += tests/fuzz/replay
tests_fuzz_replay_SOURCES = tests/fuzz/replay.c
tests_fuzz_replay_LDADD = tests/fuzz/libtargets.la $(BUILDERS_LIBS)

# Only tests/fuzz/run builds this, with clang, in a build folder of its own.
EXTRA_PROGRAMS = tests/fuzz/fuzzer
tests_fuzz_fuzzer_SOURCES = tests/fuzz/fuzzer.c
tests_fuzz_fuzzer_LDFLAGS = -XCClinker -fsanitize=fuzzer
tests_fuzz_fuzzer_LDADD = $(tests_fuzz_replay_LDADD)

.PHONY: fuzz fuzz-programs
fuzz:
	$(top_srcdir)/tests/fuzz/run $(FUZZ_TARGETS)
fuzz-programs: $(BUILT_SOURCES)
	$(MAKE) $(AM_MAKEFLAGS) tests/fuzz/fuzzer$(EXEEXT) tests/fuzz/replay$(EXEEXT)
