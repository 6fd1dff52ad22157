if HAVE_CRITERION
check_PROGRAMS += tests/lib/suite
TESTS += tests/lib/suite
tests_lib_suite_SOURCES = \
	tests/lib/api/browse_test.c \
	tests/lib/api/memory_test.c \
	tests/lib/api/options_test.c \
	tests/lib/api/output_test.c \
	tests/lib/base/clock_test.c \
	tests/lib/base/codepage_test.c \
	tests/lib/base/limits_test.c \
	tests/lib/base/map_test.c \
	tests/lib/base/parallel_test.c \
	tests/lib/base/ranges_test.c \
	tests/lib/base/text_test.c \
	tests/lib/case/case_test.c \
	tests/lib/case/content_test.c \
	tests/lib/case/facts_test.c \
	tests/lib/case/file_test.c \
	tests/lib/case/filter_test.c \
	tests/lib/case/paths_test.c \
	tests/lib/media/movie_test.c \
	tests/lib/source/failing_test.c \
	tests/lib/source/mapfile_test.c \
	tests/lib/source/patched_test.c \
	tests/lib/source/source_test.c
# memory_test.c makes allocations fail.
tests_lib_suite_LDFLAGS = -Wl,--wrap=calloc
tests_lib_suite_LDADD = $(EXPECT_LIBS)
endif
