if HAVE_CRITERION
check_PROGRAMS += tests/lib/suite
TESTS += tests/lib/suite
tests_lib_suite_SOURCES = \
	tests/lib/case_test.c \
	tests/lib/clock_test.c \
	tests/lib/codepage_test.c \
	tests/lib/file_test.c \
	tests/lib/filter_test.c \
	tests/lib/limits_test.c \
	tests/lib/map_test.c \
	tests/lib/mapfile_test.c \
	tests/lib/options_test.c \
	tests/lib/output_test.c \
	tests/lib/parallel_test.c \
	tests/lib/paths_test.c \
	tests/lib/ranges_test.c \
	tests/lib/source_test.c \
	tests/lib/text_test.c \
	tests/lib/view_test.c
tests_lib_suite_LDADD = $(EXPECT_LIBS)
endif
