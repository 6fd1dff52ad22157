if HAVE_CRITERION
check_PROGRAMS += tests/recover/suite
TESTS += tests/recover/suite
tests_recover_suite_SOURCES = \
	tests/recover/extract_test.c \
	tests/recover/rebuild_test.c \
	tests/recover/reslot_test.c \
	tests/recover/undo_test.c
tests_recover_suite_LDADD = $(HARNESS_LIBS)
endif
